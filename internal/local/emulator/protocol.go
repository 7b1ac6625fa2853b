package emulator

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"strings"
	"sync"
)

const jsonContentType = "application/x-amz-json-1.0"

// targetPrefixes has the start of the X-Amz-Target header for each service.
var targetPrefixes = map[string]string{
	"sqs": "AmazonSQS", "dynamodb": "DynamoDB_20120810", "secretsmanager": "secretsmanager",
}

// PeekBody returns a request's body, and leaves the body to be read again.
func PeekBody(r *http.Request) []byte {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	return body
}

func peekForm(r *http.Request) url.Values {
	form, _ := url.ParseQuery(string(PeekBody(r))) // a malformed field counts as missing
	return form
}

func parseCall(r *http.Request) Call {
	// The header contains Credential=caller/date/region/service/aws4_request.
	_, credential, _ := strings.Cut(r.Header.Get("Authorization"), "Credential=")
	scope := strings.Split(credential, "/")
	if len(scope) < 4 {
		return Call{}
	}
	return Call{Caller: scope[0], Action: parseAction(r, scope[3])}
}

// parseAction returns a call's IAM action. Each AWS protocol has it in another part of the request.
func parseAction(r *http.Request, service string) string {
	_, target, _ := strings.Cut(r.Header.Get("X-Amz-Target"), ".")
	lastSegment := path.Base(r.URL.Path)
	switch {
	case target != "":
		return service + ":" + target
	case service == "cloudformation":
		return service + ":" + peekForm(r).Get("Action")
	case service == "monitoring":
		return "cloudwatch:" + lastSegment
	case service == "lambda" && r.Method == http.MethodGet && lastSegment == "event-source-mappings":
		return "lambda:ListEventSourceMappings"
	case service == "lambda" && r.Method == http.MethodPost && lastSegment == "invocations":
		return "lambda:InvokeFunction"
	}
	return service + ":" + r.URL.Query().Get("x-id") // the SDK adds x-id to its S3 calls
}

// An apiError is the body of an error response in AWS's JSON protocols.
type apiError struct {
	Type    string `json:"__type"`
	Message string `json:"message"`
}

// jsonHandler returns the handler for one action of a JSON protocol.
func jsonHandler[In any](serve func(context.Context, In) (any, *apiError)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var in In
		if err := json.NewDecoder(r.Body).Decode(&in); err != nil {
			writeJSON(w, http.StatusBadRequest, apiError{"SerializationException", err.Error()})
		} else if out, err := serve(r.Context(), in); err != nil {
			writeJSON(w, http.StatusBadRequest, err)
		} else {
			writeJSON(w, http.StatusOK, out)
		}
	}
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", jsonContentType)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // a write error means that the client disconnected
}

// An observer runs after a call has succeeded and before the client gets the response. If the
// observer returns an error, the client gets a 500 instead.
type observer func(r *http.Request, requestBody, responseBody []byte) error

func withObserver(next http.Handler, observe observer) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		requestBody := PeekBody(r)
		response := httptest.NewRecorder()
		next.ServeHTTP(response, r)
		if response.Code < http.StatusMultipleChoices {
			if err := observe(r, requestBody, response.Body.Bytes()); err != nil {
				writeJSON(w, http.StatusInternalServerError, apiError{"InternalFailure", err.Error()})
				return
			}
		}
		maps.Copy(w.Header(), response.Header())
		w.WriteHeader(response.Code)
		_, _ = response.Body.WriteTo(w) // a write error means that the client disconnected
	}
}

// serialize serves one call at a time, and finishes a call even if the client disconnects. An
// observer inside next therefore sees every write, in the order in which the writes took effect.
func serialize(mu *sync.Mutex, next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		PeekBody(r) // so that a slow client does not hold the lock
		mu.Lock()
		defer mu.Unlock()
		next.ServeHTTP(w, r.WithContext(context.WithoutCancel(r.Context())))
	}
}

// callJSON makes an in-process call of a JSON protocol, and decodes the response into out, unless
// out is nil.
func (e *Emulator) callJSON(ctx context.Context, action string, in map[string]any, out any) error {
	body, err := json.Marshal(in)
	if err != nil {
		return err
	}
	service, name, _ := strings.Cut(action, ":")
	request := httptest.NewRequestWithContext(ctx, http.MethodPost, "/", bytes.NewReader(body))
	request.Header.Set("X-Amz-Target", targetPrefixes[service]+"."+name)
	request.Header.Set("Content-Type", jsonContentType)
	response, err := e.call(action, request)
	if err != nil || out == nil {
		return err
	}
	return json.Unmarshal(response, out)
}

// call serves a request in-process, bypassing the Interceptor, and returns the response's body.
func (e *Emulator) call(action string, request *http.Request) ([]byte, error) {
	response := httptest.NewRecorder()
	e.route(action).ServeHTTP(response, request)
	if response.Code != http.StatusOK {
		return nil, fmt.Errorf("%s: status %d", action, response.Code)
	}
	return response.Body.Bytes(), nil
}

// newS3Request returns a request for the object at objectPath, which is "/bucket/key", escaped.
func (e *Emulator) newS3Request(ctx context.Context, method, objectPath string, body []byte) (*http.Request, error) {
	return http.NewRequestWithContext(ctx, method, e.URL+"/"+strings.TrimPrefix(objectPath, "/"), bytes.NewReader(body))
}
