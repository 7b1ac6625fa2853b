//go:build soak

package soak

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/operator/sender"
)

// keyRotations is how often all keys are rotated during a run.
const keyRotations = 4

// senders is the load generator. It sends the events, with retries and forgeries,
// alternately as QStash and as Sensedia.
type senders struct {
	t       *testing.T
	stack   *local.Stack
	checker *checker
	total   int

	mu       sync.Mutex
	byScheme [2]sender.Sender // QStash and Sensedia
	captured []*http.Request  // for resendCaptured
}

// send concurrently sends the events with the indexes in [from, to), and rotates the keys at
// regular intervals. It stops if progress returns an error.
func (s *senders) send(from, to int, progress func(sent int) error) (err error) {
	work := make(chan int)
	var all sync.WaitGroup
	for range 2 * instances() {
		all.Go(func() {
			for i := range work {
				s.sendEvent(i)
			}
		})
	}
	for i := from; i < to && err == nil; i++ {
		interval := s.total/(keyRotations+1) + 1
		if i%interval == 0 {
			s.rotateKeys(i / interval)
		}
		work <- i
		err = progress(i + 1)
	}
	close(work)
	all.Wait()
	return err
}

// rotateKeys stores a new generation of keys, in which the "next" keys become "current", and switches
// the senders to it.
func (s *senders) rotateKeys(generation int) {
	keys := func(kind string) string {
		return fmt.Sprintf(`{"previous": "%[1]s-%032[2]d", "current": "%[1]s-%032[3]d", "next": "%[1]s-%032[4]d"}`,
			kind, generation, generation+1, generation+2)
	}
	var reply string
	if s.checker.mode == withReplies {
		reply = fmt.Sprintf(`, "reply": {"destination": %q, "timeout": "2s"}`, replier)
	}
	s.must(s.stack.Sources.Replace(s.t.Context(), fmt.Appendf(nil, `{"sources": {
		"jobs": {"scheme": "qstash", "keys": %s%s},
		"orders": {"scheme": "sensedia", "keys": %s,
			"token": {"type": "dynamic", "in": "query", "name": "t", "ttl": "24h", "keys": %s}%s}
	}}`, keys("sig"), reply, keys("hub"), keys("mint"), reply)))
	s.checker.count("key generations")

	var byScheme [2]sender.Sender
	for i, name := range []string{"jobs", "orders"} {
		var err error
		byScheme[i], err = s.stack.Sender(s.t.Context(), name)
		s.must(err)
	}
	for attempt := 0; byScheme[1].Token == ""; attempt++ {
		var err error
		byScheme[1].Token, err = byScheme[1].FetchToken(s.t.Context())
		if attempt == 100 {
			s.must(err)
		}
		time.Sleep(time.Duration(attempt) * 10 * time.Millisecond)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.byScheme = byScheme
}

func (s *senders) senderFor(i int) sender.Sender {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byScheme[i%2]
}

func (s *senders) sendEvent(i int) {
	random := rand.New(rand.NewPCG(*seed, uint64(i)))
	d := sender.Delivery{ID: fmt.Sprint("event-", i), Body: randomBody(i, random), ContentType: "application/octet-stream"}
	tracked := newTrackedEvent(d.Body)
	s.checker.withLock(func() { s.checker.events[d.ID] = tracked })

	if random.IntN(20) == 0 {
		s.sendForgery(i, d, random)
	}
	for attempt := range 6 {
		r, err := s.senderFor(i).Request(s.t.Context(), d)
		s.must(err)
		response := s.do(r)
		if s.checker.mode == withReplies {
			s.checker.checkResponse(d.ID, attempt, response)
		}
		if response.OK() {
			s.checker.withLock(func() { tracked.acknowledged = true })
			isQStash := i%2 == 0
			if attempt == 0 && isQStash && random.IntN(20) == 0 {
				s.mu.Lock()
				s.captured = append(s.captured, r)
				s.mu.Unlock()
				return
			}
			if random.IntN(10) > 0 { // otherwise, act as if the response was lost, and retry
				return
			}
		}
		s.checker.count("sender retries after " + fmt.Sprint(response.Status))
		time.Sleep(time.Duration(attempt) * 200 * time.Millisecond)
	}
}

func randomBody(i int, random *rand.Rand) []byte {
	size := random.IntN(2000)
	switch {
	case i%199 == 0:
		size = 1_200_000 // too large for SQS, so the body goes to S3
	case random.IntN(25) == 0:
		size = random.IntN(100_000)
	}
	return append(bytes.Repeat([]byte{byte(random.UintN(256))}, size), fmt.Sprint(i)...)
}

func (s *senders) sendForgery(i int, d sender.Delivery, random *rand.Rand) {
	from := s.senderFor(i)
	want := "body_mismatch"
	if random.IntN(2) == 0 {
		from.Key = strings.Repeat("x", 32)
		want = "bad_signature"
	}
	d.ID = "forged-" + d.ID
	r, err := from.Request(s.t.Context(), d)
	s.must(err)
	if want == "body_mismatch" {
		r.Body, r.ContentLength = http.NoBody, 0
	}
	response := s.do(r)
	hasReason := func(reason string) bool { return strings.Contains(response.Body, reason) }
	// A receiver with outdated keys gives "bad_signature", and one without keys "unavailable".
	if !hasReason(want) && !hasReason("bad_signature") && !hasReason("unavailable") {
		s.checker.failf(s.t, "a forgery got %s, want %s", response, want)
	}
	s.checker.count("forgeries sent")
}

// resendCaptured acts as an attacker: it sends captured QStash requests again, with new ids.
func (s *senders) resendCaptured() {
	for _, captured := range s.captured {
		r := captured.Clone(context.Background())
		r.Body, _ = captured.GetBody()
		r.Header.Set("Upstash-Message-Id", "resent-"+r.Header.Get("Upstash-Message-Id"))
		response := s.do(r)
		if s.checker.mode == withReplies {
			s.checker.checkResponse(r.Header.Get("Upstash-Message-Id"), 0, response)
		}
		// The other requests have expired, or were signed with a key that has been removed.
		if response.OK() || strings.Contains(response.Body, `"replayed"`) {
			s.checker.count("captured requests sent again")
		}
	}
	s.captured = nil
}

func (s *senders) do(r *http.Request) sender.Response {
	response, err := sender.Do(r)
	if err != nil || response.Status == http.StatusInternalServerError && !isReply(response) {
		s.checker.failf(s.t, "a sender got %s, %v", response, err)
	}
	return response
}

func (s *senders) must(err error) {
	if err != nil {
		panic(err) // t.Fatal is not allowed here, because most callers run in other goroutines
	}
}
