package awsconfig_test

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/local/httpapi"
	"example.com/hookgate/internal/platform/awsconfig"
	"example.com/hookgate/internal/platform/awsconfig/tlstest"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

const key = "mutual-0123456789-0123456789-0123456789"

// A host is a fake AWS service. It gives every call the same response.
type host struct {
	*httptest.Server

	mu          sync.Mutex
	response    string
	fault       http.HandlerFunc // if set, handles the calls instead
	connections []string         // by the client's address
	silent      []string         // the connections on which calls hang
	calls       int
}

func newHost(t *testing.T, config *tls.Config, response string) *host {
	h := &host{response: response}
	h.Server = httptest.NewUnstartedServer(h)
	h.Config.ErrorLog = log.New(io.Discard, "", 0)
	h.Config.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateNew && conn.(*tls.Conn).Handshake() == nil {
			h.locked(func() { h.connections = append(h.connections, conn.RemoteAddr().String()) })
		}
	}
	h.TLS = config
	h.StartTLS()
	t.Cleanup(h.Close)
	return h
}

func (h *host) locked(f func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	f()
}

func (h *host) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	var serve http.HandlerFunc
	var response string
	h.locked(func() {
		serve, response = h.fault, h.response
		if slices.Contains(h.silent, r.RemoteAddr) {
			serve = hang
		}
		h.calls++
	})
	if serve != nil {
		serve(w, r)
		return
	}
	fmt.Fprint(w, response)
}

func (h *host) seen() (connections, calls int) {
	h.locked(func() { connections, calls = len(h.connections), h.calls })
	return connections, calls
}

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
func down(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) }

// A subject is a function, and what it needs to do one piece of work.
type subject struct {
	binary, delivery string
	secret           string // empty if it reads none
	event            []byte
	done, refused    string // parts of its responses
}

// A coldStart is a function's process, with a fake Secrets Manager and the fakes that it writes to.
type coldStart struct {
	subject
	instance *function.Instance
	secrets  *host
	stores   []*host
}

func (s *coldStart) expect(t *testing.T, want string) {
	t.Helper()
	if response, err := s.instance.Invoke(t.Context(), s.event); !strings.Contains(string(response), want) {
		t.Fatalf("got %s, %v, want %s", response, err, want)
	}
}

// awaitWarmUp waits, without sending an event, until the function has read its secret and connected.
func (s *coldStart) awaitWarmUp(t *testing.T) {
	t.Helper()
	unconnected := func(h *host) bool { connections, _ := h.seen(); return connections == 0 }
	for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(5 * time.Millisecond) {
		if _, reads := s.secrets.seen(); (reads > 0 || s.secret == "") && !slices.ContainsFunc(s.stores, unconnected) {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal("the function has not read its secret and connected")
		}
	}
}

func TestEachFunctionsColdStart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	config, root := tlstest.New("Amazon test root")
	check(t, os.WriteFile(filepath.Join(dir, "roots.pem"), root, 0o600))
	check(t, function.Build(t.Context(), dir, local.AllFunctions))

	begin := func(t *testing.T, of subject, secretsFault http.HandlerFunc) *coldStart {
		t.Parallel()
		s := &coldStart{subject: of, secrets: newHost(t, config, secretValue(of.secret)), stores: []*host{newHost(t, config, "{}")}}
		s.secrets.locked(func() { s.secrets.fault = secretsFault })
		if of.delivery == "eventbridge" {
			s.stores = append(s.stores, newHost(t, config, "{}"))
		}
		var err error
		s.instance, err = function.Start(function.Config{
			Binary: filepath.Join(dir, of.binary), Timeout: 10 * time.Second, Output: func(_ *os.Process, line string) { t.Log(line) },
			Env: []string{
				"SSL_CERT_FILE=" + filepath.Join(dir, "roots.pem"), "AWS_ENDPOINT_URL=" + s.stores[0].URL,
				"AWS_ENDPOINT_URL_SECRETS_MANAGER=" + s.secrets.URL, "AWS_ENDPOINT_URL_EVENTBRIDGE=" + s.stores[len(s.stores)-1].URL,
				"AWS_REGION=us-east-1", "AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test", "AWS_EC2_METADATA_DISABLED=true",
				"SOURCES_SECRET_ID=sources", "DESTINATIONS_SECRET_ID=destinations", "QUEUE_URL=" + s.stores[0].URL + "/0/inbox",
				"BODY_BUCKET=bodies", "LEDGER_TABLE=ledger", "EVENT_BUS=bus", "DELIVERY=" + of.delivery,
			},
		})
		check(t, err)
		t.Cleanup(s.instance.Stop)
		return s
	}

	for _, of := range subjects(t) {
		name := cmp.Or(of.delivery, of.binary)
		t.Run(name+" is ready before its first event", func(t *testing.T) {
			s := begin(t, of, nil)
			s.awaitWarmUp(t)
			for _, store := range s.stores {
				if _, calls := store.seen(); calls > 0 {
					t.Error("a warm-up call was sent")
				}
			}
			s.expect(t, of.done)
			concurrentCalls := 1
			if of.delivery == "http" {
				concurrentCalls = 2 // the destination's lease, and the read of the event's done marker
			}
			for _, store := range s.stores {
				if connections, calls := store.seen(); connections > concurrentCalls || calls == 0 {
					t.Errorf("%d calls took %d connections", calls, connections)
				}
			}
			if _, reads := s.secrets.seen(); reads > 1 {
				t.Errorf("the secret was read %d times", reads)
			}
		})

		for how, breakConnection := range map[string]func(*host){
			"closed": (*host).CloseClientConnections,
			"silent": func(h *host) { h.locked(func() { h.silent = h.connections }) },
		} {
			t.Run(name+" survives a "+how+" connection", func(t *testing.T) {
				s := begin(t, of, nil)
				s.awaitWarmUp(t)
				breakConnection(s.stores[len(s.stores)-1])
				s.expect(t, of.done)
			})
		}

		if of.secret == "" {
			continue
		}
		for how, fault := range map[string]http.HandlerFunc{"is down": down, "hangs": hang} {
			t.Run(name+" recovers when Secrets Manager "+how, func(t *testing.T) {
				s := begin(t, of, fault)
				s.expect(t, of.refused)
				s.secrets.locked(func() { s.secrets.fault = nil })
				s.expect(t, of.done)
			})
		}
		t.Run(name+" re-reads its secret after the warm-up's connection has died", func(t *testing.T) {
			old := of
			old.secret = strings.NewReplacer(key, "old-"+key, `["*"]`, `["other"]`).Replace(of.secret)
			s := begin(t, old, nil)
			s.awaitWarmUp(t)
			s.secrets.locked(func() { s.secrets.response, s.secrets.silent = secretValue(of.secret), s.secrets.connections })
			s.expect(t, of.done)
		})
	}
}

func subjects(t *testing.T) []subject {
	request := func(path string) []byte {
		r := httptest.NewRequest(http.MethodPost, "https://api.example"+path, bytes.NewReader([]byte(gateway.TokenRequest)))
		var err error
		r.Header, err = verify.Sign(verify.Sensedia{}, key, verify.Message{Body: []byte(gateway.TokenRequest)})
		check(t, err)
		payload, err := httpapi.Event(r)
		check(t, err)
		return payload
	}
	message, err := event.Wrap(event.Event{Delivery: event.Delivery{Source: "hub", ID: "1"}}).Encode()
	check(t, err)
	batch, err := json.Marshal(events.SQSEvent{Records: []events.SQSMessage{{MessageId: "1", Body: message}}})
	check(t, err)
	app := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(app.Close)

	hub := `{"sources": {"hub": {"scheme": "sensedia", "keys": {"current": "` + key + `"}%s}}}`
	token := `, "token": {"type": "dynamic", "in": "header", "name": "t", "keys": {"current": "minting-0123456789-0123456789-0123456789"}}`
	apps := fmt.Sprintf(`{"destinations": {"app": {"url": %q, "sources": ["*"], "keys": {"current": %q}}}}`, app.URL, destinations.NewKey())
	const ok, unavailable, handled, retried = `"statusCode":200`, `"statusCode":503`, `"batchItemFailures":[]`, `"itemIdentifier":"1"`
	return []subject{
		{"receiver", "", fmt.Sprintf(hub, ""), request("/webhooks/hub"), ok, unavailable},
		{"token-issuer", "", fmt.Sprintf(hub, token), request("/token/hub"), ok, unavailable},
		{"worker", "http", apps, batch, handled, retried},
		{"worker", "eventbridge", "", batch, handled, retried},
	}
}

func TestADryRunSendsNothingWhateverTheClient(t *testing.T) {
	queue := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("it was sent") }))
	defer queue.Close()
	config := aws.Config{Region: "us-east-1", Credentials: aws.AnonymousCredentials{}, BaseEndpoint: &queue.URL, HTTPClient: queue.Client()}
	_, err := sqs.NewFromConfig(awsconfig.DryRun(config)).ListQueues(t.Context(), nil)
	check(t, err)
}

func secretValue(text string) string { return fmt.Sprintf(`{"SecretString": %q}`, text) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
