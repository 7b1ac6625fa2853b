package qstash

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"example.com/hookgate/internal/platform/pause"
	"example.com/hookgate/internal/platform/weburl"
)

// client follows no redirects, so that the API token goes only to the configured address.
var client = &http.Client{
	Timeout:       10 * time.Second,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

const (
	maxAttempts     = 4
	maxResponseSize = 4 << 10
)

// Fetch returns the account with QStash's present pair of keys.
func (a Account) Fetch(ctx context.Context) (Account, error) {
	pair, err := a.call(ctx, http.MethodGet, "/v2/keys")
	if err != nil {
		return Account{}, fmt.Errorf("fetch QStash's keys: %w", err)
	}
	a.Pair = pair
	return a, nil
}

// Rotate makes the next key current. After an error the keys may still have rotated, so call
// [Account.Fetch] before retrying.
func (a Account) Rotate(ctx context.Context) error {
	if _, err := a.call(ctx, http.MethodPost, "/v2/keys/rotate"); err != nil {
		return fmt.Errorf("rotate QStash's keys: %w", err)
	}
	return nil
}

func (a Account) call(ctx context.Context, method, path string) (Pair, error) {
	base, err := a.baseURL()
	if err != nil {
		return Pair{}, err
	}
	for attempt := 1; ; attempt++ {
		pair, status, err := a.request(ctx, method, base+path)
		// A POST is retried only after a 429. After a 5xx, the rotation may have happened.
		canRetry := status == http.StatusTooManyRequests || (status >= 500 && method == http.MethodGet)
		if !canRetry || attempt == maxAttempts {
			return pair, err
		}
		if err := pause.For(ctx, 100*time.Millisecond<<attempt); err != nil {
			return Pair{}, err
		}
	}
}

func (a Account) request(ctx context.Context, method, address string) (pair Pair, status int, err error) {
	request, err := http.NewRequestWithContext(ctx, method, address, nil)
	if err != nil {
		return Pair{}, 0, err
	}
	request.Header.Set("Authorization", "Bearer "+a.Token)
	response, err := client.Do(request)
	if err != nil {
		return Pair{}, 0, err
	}
	defer response.Body.Close()

	status = response.StatusCode
	switch {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return Pair{}, status, fmt.Errorf("%s answered %d: check %s, and that it belongs to that region", request.URL.Host, status, a.Variable("TOKEN"))
	case status == http.StatusNotFound:
		return Pair{}, status, fmt.Errorf("%s answered 404, as it does to another region's token: set %s to the address in the console beside %s",
			request.URL.Host, a.Variable("URL"), a.Variable("TOKEN"))
	case status == http.StatusTooManyRequests || status >= 500:
		return Pair{}, status, fmt.Errorf("%s answered %d: try again later", request.URL.Host, status)
	case status != http.StatusOK:
		return Pair{}, status, fmt.Errorf("%s answered %d, which waiting will not change: check %s", request.URL.Host, status, a.Variable("URL"))
	}
	err = json.NewDecoder(io.LimitReader(response.Body, maxResponseSize)).Decode(&pair)
	if err != nil || !isKey(pair.Current) || !isKey(pair.Next) || pair.Current == pair.Next {
		return Pair{}, status, fmt.Errorf("the answer of %s is not a pair of keys: check %s", request.URL.Host, a.Variable("URL"))
	}
	return pair, status, nil
}

func (a Account) baseURL() (string, error) {
	if a.URL == "" && (a.Region == "" || a.Region == "eu-central-1") {
		return "https://qstash.upstash.io", nil
	}
	if a.URL == "" {
		return "https://qstash-" + a.Region + ".upstash.io", nil
	}
	u, err := url.Parse(a.URL)
	if err != nil || u.Host == "" || (u.Scheme != "https" && !weburl.IsLoopback(u.Hostname())) {
		return "", errors.New(a.Variable("URL") + " must be an https URL, since the token travels to it")
	}
	// Older consoles give the URL of the publish API, so cut the path at /v2/.
	base, _, _ := strings.Cut(strings.TrimSuffix(a.URL, "/")+"/", "/v2/")
	return strings.TrimSuffix(base, "/"), nil
}

func isKey(text string) bool {
	rest, ok := strings.CutPrefix(text, "sig_")
	return ok && strings.TrimSpace(rest) != "" && hasValidCharacters(rest)
}
