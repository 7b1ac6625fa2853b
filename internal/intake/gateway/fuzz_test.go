package gateway

import (
	"encoding/json"
	"strings"
	"testing"
)

// Whatever the event, the route is the end of the path that will be checked
// against the signature, and an answer can be given.
func FuzzEvent(f *testing.F) {
	for _, door := range doors {
		f.Add(`{` + door.event + `, "body": "AP8=", "isBase64Encoded": true}`)
	}
	f.Add(`{"httpMethod": "GET", "path": "a/token/b"}`)
	f.Add(strings.Repeat(`{"a":`, 20000))
	f.Fuzz(func(t *testing.T, payload string) {
		r, err := Decode([]byte(payload))
		if err == nil && (r.URL.Scheme != "https" || !strings.HasSuffix(r.URL.Path, r.Route) || len(r.Body) > 3*len(payload)) {
			t.Fatalf("got %+v", r)
		}
		if answer, err := r.Encode(Response{Status: 400, Body: payload}); err != nil || !json.Valid(answer) {
			t.Fatalf("the answer is %s, %v", answer, err)
		}
	})
}
