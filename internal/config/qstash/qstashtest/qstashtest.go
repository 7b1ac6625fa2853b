// Package qstashtest is a fake of QStash's keys API, on loopback. Start at [Start].
package qstashtest

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"sync/atomic"

	"example.com/hookgate/internal/config/qstash"
)

// Token is the one API token that a Server accepts.
const Token = "SECRET-api-token"

// A Server holds one account's keys.
type Server struct {
	*httptest.Server

	rolls  atomic.Int64
	mu     sync.Mutex // guards faults
	faults []string
}

// Start starts a Server.
func Start() *Server {
	s := &Server{}
	s.Server = httptest.NewServer(s)
	return s
}

// Account returns what a client needs to call s.
func (s *Server) Account() qstash.Account { return qstash.Account{Token: Token, URL: s.URL} }

// Key returns the key that is current after that number of rolls.
func Key(rolls int) string { return fmt.Sprintf("sig_SECRET%d", rolls) }

// Roll rolls the keys, as the console's button does.
func (s *Server) Roll() { s.rolls.Add(1) }

// Rolls returns how often the keys have been rolled.
func (s *Server) Rolls() int { return int(s.rolls.Load()) }

// Fail scripts the next responses. Each is "ok", a status such as "429", "lost" for a 500 after the
// request has taken effect, or any other text as the body of a 200.
func (s *Server) Fail(faults ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = faults
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fault := "ok"
	if len(s.faults) > 0 {
		fault, s.faults = s.faults[0], s.faults[1:]
	}
	route := r.Method + " " + r.URL.Path

	status, err := strconv.Atoi(fault)
	switch {
	case err == nil:
		w.WriteHeader(status)
	case fault != "ok" && fault != "lost":
		_, _ = io.WriteString(w, fault) // a write error means that the client disconnected
	case r.Header.Get("Authorization") != "Bearer "+Token:
		w.WriteHeader(http.StatusUnauthorized)
	case route != "GET /v2/keys" && route != "POST /v2/keys/rotate":
		w.WriteHeader(http.StatusNotFound)
	default:
		if r.Method == http.MethodPost {
			s.Roll()
		}
		if fault == "lost" {
			w.WriteHeader(http.StatusInternalServerError)
		}
		rolls := s.Rolls()
		_ = json.NewEncoder(w).Encode(qstash.Pair{Current: Key(rolls), Next: Key(rolls + 1)})
	}
}
