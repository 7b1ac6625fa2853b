package gateway

import (
	"encoding/json"
	"strings"
	"testing"
)

// For any event, the route is a suffix of the path that is verified, and a response can be encoded.
func FuzzEvent(f *testing.F) {
	for _, frontEnd := range frontEnds {
		f.Add(`{` + frontEnd.event + `, "body": "AP8=", "isBase64Encoded": true}`)
	}
	f.Add(`{"httpMethod": "GET", "path": "a/token/b"}`)
	f.Add(strings.Repeat(`{"a":`, 20000))
	f.Fuzz(func(t *testing.T, payload string) {
		r, err := Decode([]byte(payload))
		if err == nil && (r.URL.Scheme != "https" || !strings.HasSuffix(r.URL.Path, r.Route) || len(r.Body) > 3*len(payload)) {
			t.Fatalf("got %+v", r)
		}
		if response, err := r.Encode(Response{Status: 400, Body: payload}); err != nil || !json.Valid(response) {
			t.Fatalf("the response is %s, %v", response, err)
		}
	})
}
