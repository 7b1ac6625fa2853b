package verify

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

// The limits of every request that a Verifier makes.
const (
	fetchTimeout     = 3 * time.Second
	maxResponseBytes = 256 << 10
)

// fetch sends a GET and returns the body of a 200 response. It follows no redirect, whatever the
// client's own policy. Its errors omit the URL, whose query may be a secret.
func fetch(ctx context.Context, client *http.Client, address string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, errors.New("the URL is not valid")
	}
	var noRedirects http.Client
	if client != nil {
		noRedirects = *client
	}
	noRedirects.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

	response, err := noRedirects.Do(request)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err
	}
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the answer has the status %d", response.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes+1))
	if err != nil {
		return nil, err
	}
	if len(body) > maxResponseBytes {
		return nil, fmt.Errorf("the answer has more than %d bytes", maxResponseBytes)
	}
	return body, nil
}

// Confirm completes a handshake that requires a request back to the sender. Only Amazon SNS has one,
// and for any other result Confirm does nothing. Call it after your own checks have passed and before
// you send [Result.Reply]. Any error has the reason [ErrUnavailable].
func (v *Verifier) Confirm(ctx context.Context, verified Result) error {
	if verified.confirmURL == "" {
		return nil
	}
	if _, err := fetch(ctx, v.client, verified.confirmURL); err != nil {
		failure := refuse(ErrUnavailable, "the subscription could not be confirmed: %v", err)
		failure.Key = verified.Key
		return failure
	}
	return nil
}
