package gateway

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"example.com/hookgate/pkg/event"
)

// A Response is an HTTP response. At most one of Body, Text and Reply is set.
type Response struct {
	Status            int
	Header            http.Header  // added to the default headers
	Body              any          // sent as JSON
	Text, ContentType string       // sent unchanged
	Reply             *event.Reply // the app's own headers and body, which replace the defaults
}

// Encode returns response in the format of the front end that r came through.
func (r *Request) Encode(response Response) ([]byte, error) {
	encoded := struct {
		StatusCode        int                 `json:"statusCode"`
		StatusDescription string              `json:"statusDescription,omitempty"`
		Headers           map[string]string   `json:"headers,omitempty"`
		MultiValueHeaders map[string][]string `json:"multiValueHeaders,omitempty"`
		Body              string              `json:"body"`
		IsBase64Encoded   bool                `json:"isBase64Encoded"`
	}{StatusCode: response.Status, Headers: response.headers(), Body: response.Text}

	allowsBody := response.Status != http.StatusNoContent && response.Status != http.StatusResetContent
	switch {
	case response.Body != nil && allowsBody:
		body, err := json.Marshal(response.Body)
		if err != nil {
			return nil, fmt.Errorf("encode the answer: %w", err)
		}
		encoded.Body = string(body)
	case response.Reply != nil && utf8.Valid(response.Reply.Body):
		encoded.Body = string(response.Reply.Body)
	case response.Reply != nil:
		encoded.Body = base64.StdEncoding.EncodeToString(response.Reply.Body)
		encoded.IsBase64Encoded = true
	}
	if r.fromALB {
		encoded.StatusDescription = fmt.Sprint(response.Status, " ", http.StatusText(response.Status))
	}
	if r.fromALB && r.hasMultiValueHeaders {
		encoded.MultiValueHeaders = multiValued(encoded.Headers, nil)
		encoded.Headers = nil
	}
	return json.Marshal(encoded)
}

func (r Response) headers() map[string]string {
	if r.Reply != nil {
		return r.Reply.Headers
	}
	headers := map[string]string{"content-type": cmp.Or(r.ContentType, "application/json"), "cache-control": "no-store"}
	if r.Text != "" { // a handshake may echo an attacker's text
		headers["x-content-type-options"] = "nosniff"
	}
	for name := range r.Header {
		headers[strings.ToLower(name)] = r.Header.Get(name)
	}
	return headers
}
