// Package emulator emulates AWS on loopback. The library kumo serves most calls. This package
// is a proxy in front of kumo, which adds the calls that kumo does not implement and refuses
// what AWS would refuse.
//
// Start at [Start], which lists those calls, and at [Emulator.Provision].
package emulator

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/sivchari/kumo"

	"example.com/hookgate/internal/local/state"
	"example.com/hookgate/internal/operator/stack"
)

// An Emulator is a running emulation of AWS.
type Emulator struct {
	URL string

	server    *httptest.Server
	intercept Interceptor
	routes    map[string]http.Handler // by action; all other actions go straight to kumo
	kumo      http.Handler
	file      *state.File // nil unless the state is saved

	secrets   secrets
	logs      logs
	indexes   indexes
	stacks    stacks
	messages  messageTracker
	functions sync.Map // the Function for each ARN
}

// kumoURL starts the only kumo server of this process, which is never stopped. kumo's state is
// global, so a second server would break the first.
var kumoURL = sync.OnceValue(func() string { return kumo.NewServer().URL })

// An Interceptor sees each call before the Emulator does. It may record the call, fail it, or
// pass it to next. It does not see the calls that AWS would make internally, as in a redrive.
type Interceptor func(call Call, w http.ResponseWriter, r *http.Request, next http.Handler)

// A Call identifies the caller and the action of a request to AWS.
type Call struct {
	Caller string // the access key's id
	Action string // as in an IAM policy, such as "sqs:SendMessage"
}

// Start starts an Emulator. The interceptor may be nil.
func Start(intercept Interceptor) *Emulator {
	e := &Emulator{
		intercept: intercept,
		kumo:      newProxy(kumoURL()),
		secrets:   secrets{byID: map[string]*secret{}},
		logs:      logs{byGroup: map[string][]logEvent{}},
		messages:  messageTracker{byID: map[string]*message{}, idByReceipt: map[string]string{}},
	}
	e.indexes.clear()
	e.stacks = stacks{emulator: e, byName: map[string]deployedStack{}, onChange: func([]Trigger) {}}
	e.routes = map[string]http.Handler{
		"secretsmanager:GetSecretValue":           jsonHandler(e.secrets.get),
		"secretsmanager:PutSecretValue":           jsonHandler(e.secrets.put),
		"secretsmanager:UpdateSecretVersionStage": jsonHandler(e.secrets.moveStage),
		"dynamodb:PutItem":                        serialize(new(sync.Mutex), withObserver(e.kumo, e.indexes.put)),
		"dynamodb:Query":                          http.HandlerFunc(e.query),
		"logs:FilterLogEvents":                    jsonHandler(e.logs.filter),
		"sqs:SendMessage":                         http.HandlerFunc(e.sendMessage),
		"sqs:StartMessageMoveTask":                jsonHandler(e.startMessageMoveTask),
		"lambda:ListEventSourceMappings":          http.HandlerFunc(e.stacks.listTriggers),
		"lambda:InvokeFunction":                   http.HandlerFunc(e.invokeFunction),
		"cloudwatch:GetMetricData":                http.HandlerFunc(e.getMetricData),
	}
	e.trackMessages()

	e.server = httptest.NewServer(http.HandlerFunc(e.serve))
	e.URL = e.server.URL
	return e
}

func (e *Emulator) serve(w http.ResponseWriter, r *http.Request) {
	call := parseCall(r)
	if e.intercept == nil {
		e.route(call.Action).ServeHTTP(w, r)
		return
	}
	e.intercept(call, w, r, e.route(call.Action))
}

func (e *Emulator) route(action string) http.Handler {
	if handler, ok := e.routes[action]; ok {
		return handler
	}
	if strings.HasPrefix(action, "cloudformation:") {
		return &e.stacks
	}
	return e.kumo
}

// Config returns the configuration for a client of the Emulator.
func (e *Emulator) Config() aws.Config { return stack.EmulatorConfig(e.URL) }

// Close stops the Emulator.
func (e *Emulator) Close() {
	e.server.CloseClientConnections()
	e.server.Close()
	if e.file != nil {
		e.file.Close()
	}
}

// newProxy returns a proxy that reads each body fully before it forwards the request. With a
// streamed body, kumo could respond before the copy ends, which breaks the connection.
func newProxy(backend string) http.Handler {
	proxy := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(&url.URL{Scheme: "http", Host: strings.TrimPrefix(backend, "http://")})
		},
		Transport: &http.Transport{MaxIdleConnsPerHost: 64},
		ErrorLog:  log.New(io.Discard, "", 0), // clients often disconnect early
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		PeekBody(r)
		proxy.ServeHTTP(w, r)
	})
}
