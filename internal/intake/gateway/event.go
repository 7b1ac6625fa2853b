package gateway

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// lambdaEvent has the fields that we use from the events of all four front ends, so that an event
// with a large body is parsed only once.
type lambdaEvent struct {
	// Payload 2.0: an HTTP API or a Function URL.
	RawPath        string `json:"rawPath"`
	RawQueryString string `json:"rawQueryString"`

	// Payload 1.0: a REST API or an ALB.
	HTTPMethod        string              `json:"httpMethod"`
	Path              string              `json:"path"`
	Query             map[string]string   `json:"queryStringParameters"`
	MultiValueQuery   map[string][]string `json:"multiValueQueryStringParameters"`
	MultiValueHeaders map[string][]string `json:"multiValueHeaders"`

	Headers         map[string]string `json:"headers"`
	Body            stringBytes       `json:"body"`
	IsBase64Encoded bool              `json:"isBase64Encoded"`
	RequestContext  struct {
		DomainName string    `json:"domainName"`
		Stage      string    `json:"stage"`
		Path       string    `json:"path"`
		ELB        *struct{} `json:"elb"`
		HTTP       struct {
			Method string `json:"method"`
		} `json:"http"`
	} `json:"requestContext"`
}

// stringBytes decodes a JSON string directly into bytes, which avoids copying a large body twice.
type stringBytes []byte

func (t *stringBytes) UnmarshalText(unquoted []byte) error {
	*t = bytes.Clone(unquoted)
	return nil
}

// The json package here is encoding/json/v2 for Go 1.26, which reads a body about twice as fast as
// v1. It is also stricter, so these options allow what a front end may pass on from a sender.
var lenientJSON = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))

// Decode reads a Lambda event. It returns a Request even with an error, so that the refusal can be
// encoded for the right front end.
func Decode(payload []byte) (*Request, error) {
	var e lambdaEvent
	err := json.Unmarshal(payload, &e, lenientJSON)
	if err != nil || (e.RawPath == "" && e.HTTPMethod == "") {
		return &Request{}, errors.New("the event is not from an HTTP API, a Function URL, a REST API or an ALB")
	}
	r := &Request{
		Method:               cmp.Or(e.RequestContext.HTTP.Method, e.HTTPMethod),
		Header:               e.header(),
		fromALB:              e.RequestContext.ELB != nil,
		hasMultiValueHeaders: e.MultiValueHeaders != nil,
	}
	if e.setURLAndRoute(r) != nil {
		return r, errors.New("the path has a bad percent escape")
	}
	r.Body = e.Body
	if e.IsBase64Encoded {
		r.Body, err = base64.StdEncoding.AppendDecode(nil, e.Body)
	}
	if err != nil {
		return r, errors.New("the event says that its body is Base64, and it is not")
	}
	return r, nil
}

func (e *lambdaEvent) header() http.Header {
	h := make(http.Header, len(e.Headers))
	for name, values := range e.MultiValueHeaders {
		h.Add(name, strings.Join(values, ","))
	}
	if len(h) == 0 {
		for name, value := range e.Headers {
			h.Add(name, value)
		}
	}
	return h
}

// setURLAndRoute fills in r's URL and route, which each front end reports differently.
func (e *lambdaEvent) setURLAndRoute(r *Request) (err error) {
	u := &url.URL{Scheme: "https", Host: e.RequestContext.DomainName, RawQuery: e.RawQueryString}
	stage := e.RequestContext.Stage
	isPayloadV2 := e.RawPath != ""
	switch {
	case isPayloadV2 && strings.Contains(u.Host, ".lambda-url."): // a function URL
		err = setRawPath(u, e.RawPath)
		r.Route = u.Path

	case isPayloadV2: // an HTTP API, which has already decoded the path
		u.Path = e.RawPath
		r.DecodedPath = true
		r.Route = withoutStage(u.Path, stage)

	case r.fromALB: // an ALB, which leaves the query parameters encoded
		u.Host = r.Header.Get("Host")
		u.RawQuery = e.query(func(s string) string { return s })
		err = setRawPath(u, e.Path)
		r.Route = u.Path

	default: // a REST API, whose path starts with the stage or with a base path
		u.RawQuery = e.query(url.QueryEscape)
		err = setRawPath(u, cmp.Or(e.RequestContext.Path, e.Path))
		r.Route = TrimBasePath(u.Path)
		if e.RequestContext.Path == "/"+stage+e.Path { // also right for a stage named "webhooks"
			r.Route = withoutStage(u.Path, stage)
		}
	}
	r.URL = u
	r.UnorderedQuery = !isPayloadV2
	r.stageMayBeAdded = u.Path == "/"+stage+r.Route && !strings.Contains(u.Host, ".execute-api.")
	return err
}

func setRawPath(u *url.URL, rawPath string) (err error) {
	u.RawPath = rawPath
	u.Path, err = url.PathUnescape(rawPath)
	return err
}

// query rebuilds the query string from its parameters, sorted by name.
func (e *lambdaEvent) query(escape func(string) string) string {
	parameters := multiValued(e.Query, e.MultiValueQuery)
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		for _, value := range parameters[name] {
			pairs = append(pairs, escape(name)+"="+escape(value))
		}
	}
	return strings.Join(pairs, "&")
}

// multiValued returns all if it has entries, and otherwise single converted to the same form.
func multiValued(single map[string]string, all map[string][]string) map[string][]string {
	if len(all) > 0 {
		return all
	}
	all = make(map[string][]string, len(single))
	for name, value := range single {
		all[name] = []string{value}
	}
	return all
}

func withoutStage(path, stage string) string {
	rest, hasStage := strings.CutPrefix(path, "/"+stage+"/")
	if hasStage && stage != "" && stage != "$default" {
		return "/" + rest
	}
	return path
}
