// Package httpapi emulates API Gateway's HTTP API: it converts a request to a Lambda event, and
// the function's result to a response. Start at [Integration].
package httpapi

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/events"
)

// maxEventSize is Lambda's limit.
const maxEventSize = 6 << 20

// Event returns r as a Lambda event in payload format 2.0. It consumes r's body.
func Event(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(r.Body, maxEventSize+1))
	if err != nil {
		return nil, err
	}
	e := events.APIGatewayV2HTTPRequest{
		Version:        "2.0",
		RawPath:        r.URL.Path, // decoded, despite its name
		RawQueryString: r.URL.RawQuery,
		Headers:        map[string]string{"host": r.Host},
		Body:           string(body),
		RequestContext: events.APIGatewayV2HTTPRequestContext{
			DomainName: r.Host,
			Stage:      "$default",
			RequestID:  rand.Text(),
			TimeEpoch:  time.Now().UnixMilli(),
			HTTP: events.APIGatewayV2HTTPRequestContextHTTPDescription{
				Method: r.Method, Path: r.URL.Path, Protocol: r.Proto,
			},
		},
	}
	for name, values := range r.Header {
		if name == "Cookie" {
			e.Cookies = values
		} else {
			e.Headers[strings.ToLower(name)] = strings.Join(values, ",")
		}
	}
	if len(body) > 0 && !isText(r.Header) {
		e.Body, e.IsBase64Encoded = base64.StdEncoding.EncodeToString(body), true
	}

	var payload bytes.Buffer
	encoder := json.NewEncoder(&payload)
	encoder.SetEscapeHTML(false)
	err = encoder.Encode(e)
	return payload.Bytes(), err
}

func isText(header http.Header) bool {
	contentType := header.Get("Content-Type")
	isTextType := strings.HasPrefix(contentType, "text/") || strings.HasPrefix(contentType, "application/json")
	return isTextType && header.Get("Content-Encoding") == ""
}

// An Integration invokes a function. It is also the HTTP handler for that function.
type Integration func(ctx context.Context, payload []byte) ([]byte, error)

func (invoke Integration) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	payload, err := Event(r)
	if err != nil {
		Refuse(w, http.StatusBadRequest)
		return
	}
	if len(payload) > maxEventSize {
		Refuse(w, http.StatusRequestEntityTooLarge)
		return
	}
	// As on Lambda, the function keeps running when the client disconnects.
	output, err := invoke(context.WithoutCancel(r.Context()), payload)
	var response events.APIGatewayV2HTTPResponse
	if err != nil || json.Unmarshal(output, &response) != nil {
		Refuse(w, http.StatusInternalServerError)
		return
	}
	body := []byte(response.Body)
	if response.IsBase64Encoded {
		if body, err = base64.StdEncoding.DecodeString(response.Body); err != nil {
			Refuse(w, http.StatusInternalServerError)
			return
		}
	}
	for name, value := range response.Headers {
		w.Header().Set(name, value)
	}
	w.WriteHeader(response.StatusCode)
	_, _ = w.Write(body) // a write error means that the client disconnected
}

// Refuse writes one of API Gateway's own error responses.
func Refuse(w http.ResponseWriter, status int) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	fmt.Fprintf(w, `{"message":%q}`, http.StatusText(status))
}
