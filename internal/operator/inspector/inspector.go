// Package inspector is a web UI for a stack's events. It runs on the user's machine with their AWS
// credentials, and uses the same packages as the CLI. Each page has a Go file and a template of the
// same name in pages/. Start at [Start], and at the list of routes below it.
package inspector

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"syscall"
	"time"

	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/explain"
	"example.com/hookgate/internal/operator/stack"
)

// A Config selects the stack that an inspector shows.
type Config struct {
	Stack *stack.Stack
	// Explanation is optional. It returns the result of each check on a refused request, or nil.
	Explanation func(requestID string) *explain.Explanation
}

// A Server is a running inspector.
type Server struct {
	Config
	Link string // The URL to open in a browser. It contains a secret token.

	httpServer *http.Server
	replays    replayJobs
	ctx        context.Context // The context of work that outlasts a request. Close cancels it.
	cancel     context.CancelFunc
}

// Start starts an inspector on a port of 127.0.0.1. Port 0 selects any free port.
func Start(port int, config Config) (*Server, error) {
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("port %d is taken: choose another, or 0 for any", port)
	} else if err != nil {
		return nil, err
	}
	auth := newAuthenticator(listener.Addr().(*net.TCPAddr).Port)
	s := &Server{Config: config, Link: "http://" + listener.Addr().String() + "/?token=" + auth.linkToken}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.httpServer = &http.Server{Handler: auth.protect(s.routes()), ReadHeaderTimeout: 10 * time.Second}
	go s.httpServer.Serve(listener) //nolint:errcheck // Serve returns when Close is called.
	return s, nil
}

// A handler writes a response, or returns an error that is shown on the error page.
type handler func(http.ResponseWriter, *http.Request) error

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /static/", http.FileServerFS(files))
	for pattern, handle := range map[string]handler{
		"GET /{$}":                  s.showList,
		"GET /changes":              s.streamChanges,
		"GET /events/{key}":         s.withRecord(s.showEvent),
		"GET /events/{key}/body":    s.withRecord(s.downloadBody),
		"POST /events/{key}/replay": s.withRecord(s.replayEvent),
		"GET /replay":               s.confirmReplay,
		"POST /replays/{id}":        s.withJob(s.startReplay),
		"GET /replays/{id}":         s.withJob(s.showReplay),
		"POST /replays/{id}/stop":   s.withJob(s.stopReplay),
		"GET /refusals":             s.showRefusals,
		"GET /setup":                s.showSetup,
		"POST /setup":               s.showSetup,

		"POST /destinations/{name}/pause":  s.changeDestination(apps.Pause),
		"POST /destinations/{name}/resume": s.changeDestination(apps.Resume),
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := handle(w, r); err != nil {
				s.renderError(w, err)
			}
		})
	}
	return mux
}

// Close stops the server and any running replays.
func (s *Server) Close() {
	s.cancel()
	s.httpServer.Close()
	s.replays.running.Wait()
}
