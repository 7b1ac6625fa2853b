package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/aws/aws-lambda-go/events"
)

func TestOnlyTextBodiesAreSentWithoutBase64(t *testing.T) {
	for _, test := range []struct{ contentType, encoding, want string }{
		{"application/json; charset=utf-8", "", "hi"},
		{"text/plain", "", "hi"},
		{"text/plain", "gzip", "aGk="},
		{"application/x-www-form-urlencoded", "", "aGk="},
	} {
		r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader("hi"))
		r.Header = http.Header{"Content-Type": {test.contentType}, "Content-Encoding": {test.encoding}}
		payload, err := Event(r)
		var got events.APIGatewayV2HTTPRequest
		err = errors.Join(err, json.Unmarshal(payload, &got))
		if err != nil || got.Body != test.want || got.IsBase64Encoded != (test.want != "hi") {
			t.Errorf("%+v: got %s, %v", test, payload, err)
		}
	}
}

func TestTheFunctionsResultBecomesTheResponse(t *testing.T) {
	const internalError = `{"message":"Internal Server Error"}`
	for name, test := range map[string]struct {
		requestBody, output string
		err                 error
		status              int
		body                string
	}{
		"text":           {output: `{"statusCode": 201, "body": "hi"}`, status: 201, body: "hi"},
		"base64":         {output: `{"statusCode": 200, "body": "aGk=", "isBase64Encoded": true}`, status: 200, body: "hi"},
		"invalid base64": {output: `{"statusCode": 200, "body": "!", "isBase64Encoded": true}`, status: 500, body: internalError},
		"a crash":        {err: errors.New("exited"), status: 500, body: internalError},
		"a large request": {
			requestBody: strings.Repeat("x", maxEventSize), status: 413, body: `{"message":"Request Entity Too Large"}`,
		},
	} {
		invoke := Integration(func(context.Context, []byte) ([]byte, error) { return []byte(test.output), test.err })
		got := httptest.NewRecorder()
		invoke.ServeHTTP(got, httptest.NewRequest(http.MethodPost, "/", strings.NewReader(test.requestBody)))
		if got.Code != test.status || got.Body.String() != test.body {
			t.Errorf("%s: got %d %s, want %d %s", name, got.Code, got.Body, test.status, test.body)
		}
	}
}
