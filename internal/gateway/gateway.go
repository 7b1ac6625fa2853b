// Package gateway recovers an HTTP request from the Lambda event that an AWS
// front door made of it, and shapes the answer for that door.
package gateway

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
)

// A Request is what the sender sent, as far as the front door lets us know.
type Request struct {
	Method string
	// URL is the URL that the front door saw. Forwarding headers play no part
	// in it, since anyone can send those.
	URL *url.URL
	// UnorderedQuery says that the front door lost the query's order.
	UnorderedQuery bool
	// Route is the decoded path, without the stage.
	Route  string
	Header http.Header
	Body   []byte
}

// Under returns the request's URL as it is when the routes are published under
// base. With a nil base, that is the URL that the front door saw.
func (r *Request) Under(base *url.URL) *url.URL {
	if base == nil {
		return r.URL
	}
	return &url.URL{Scheme: base.Scheme, Host: base.Host, Path: strings.TrimSuffix(base.Path, "/") + r.Route, RawQuery: r.URL.RawQuery}
}

// event holds the fields that we use of HTTP API payload 2.0.
type event struct {
	RawPath         string            `json:"rawPath"`
	RawQueryString  string            `json:"rawQueryString"`
	Headers         map[string]string `json:"headers"`
	Body            string            `json:"body"`
	IsBase64Encoded bool              `json:"isBase64Encoded"`
	RequestContext  struct {
		DomainName string `json:"domainName"`
		Stage      string `json:"stage"`
		HTTP       struct {
			Method string `json:"method"`
		} `json:"http"`
	} `json:"requestContext"`
}

// Decode reads an event. It returns a Request even with an error, so that the
// refusal can be shaped for the front door.
func Decode(payload []byte) (*Request, error) {
	var e event
	r := &Request{}
	if json.Unmarshal(payload, &e) != nil || e.RawPath == "" {
		return r, errors.New("the event is not from an HTTP API")
	}
	r.Method = e.RequestContext.HTTP.Method
	r.URL = &url.URL{Scheme: "https", Host: e.RequestContext.DomainName, Path: e.RawPath, RawQuery: e.RawQueryString}
	r.Route = withoutStage(e.RawPath, e.RequestContext.Stage)
	r.Header = http.Header{}
	for name, value := range e.Headers {
		r.Header.Add(name, value)
	}
	var err error
	r.Body, err = e.body()
	return r, err
}

func (e *event) body() ([]byte, error) {
	if !e.IsBase64Encoded {
		return []byte(e.Body), nil
	}
	body, err := base64.StdEncoding.DecodeString(e.Body)
	if err != nil {
		return nil, errors.New("the event says that its body is Base64, and it is not")
	}
	return body, nil
}

func withoutStage(path, stage string) string {
	if rest, ok := strings.CutPrefix(path, "/"+stage+"/"); ok && stage != "" && stage != "$default" {
		return "/" + rest
	}
	return path
}

// Unmount drops whatever stands before our routes in a path, such as a stage or
// a base path that the event does not name.
func Unmount(path string) string {
	for rest := path; ; {
		if strings.HasPrefix(rest, "/webhooks/") || strings.HasPrefix(rest, "/token/") {
			return rest
		}
		_, after, ok := strings.Cut(strings.TrimPrefix(rest, "/"), "/")
		if !ok {
			return path
		}
		rest = "/" + after
	}
}
