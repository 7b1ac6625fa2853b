// Package local runs the whole system on loopback, for "make run" and for tests. It runs the
// functions' real binaries, with emulators of API Gateway and of the other AWS services.
// Start at [Start].
//
// The package is never deployed. It may import any layer of internal/, and only tests and
// cmd/local import it.
package local

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/local/httpapi"
	"example.com/hookgate/internal/local/state"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/secret"
)

const (
	// FunctionPrefix is the start of each function's import path. The function's name completes it.
	FunctionPrefix = "example.com/hookgate/functions/"
	// AllFunctions is the package pattern that matches every function.
	AllFunctions = FunctionPrefix + "..."
)

const (
	defaultTimeout = 10 * time.Second // of a function
	// receiverTimeout is the value in template.yaml, which leaves time to wait for a reply.
	receiverTimeout = 29 * time.Second
	// savedStackWorkerTimeout is template.yaml's default. It applies only with a StateFile, as in
	// "make run", because it would make tests slow.
	savedStackWorkerTimeout = 30 * time.Second
)

// Options configure a Stack. Only Binaries is required.
type Options struct {
	Binaries  string   // the folder that function.Build wrote to
	Port      int      // 0 means any free port
	PublicURL string   // the URL of a tunnel to Port, if there is one
	Instances int      // the instances of each function; 0 means 1
	Receivers int      // if over Instances, receivers are added under load up to this number
	Attempts  int      // the attempts before a message becomes a dead letter; 0 means 5
	Env       []string // variables for all functions, which override the stack's own
	WorkerEnv []string // variables for the worker, except AWS_* and those that the stack sets
	NoWorker  bool     // leave messages in the queue until LoadWorker is called
	Explain   bool     // diagnose each refusal, for Stack.Explanation
	Log       func(LogEntry)
	Intercept emulator.Interceptor
	// OnCrash is called when a worker exits or times out, since that worker logs no outcome.
	// eventIDs are the events of its batch, or nil if it was making a reply.
	OnCrash func(eventIDs []string, err error)
	// If StateFile is set, the stack starts from SavedState and saves each change to the file.
	StateFile  string
	SavedState []state.Entry
}

// A Stack is a running system.
type Stack struct {
	stack.Local
	URL       string // the emulated API Gateway, on loopback
	AWS       *emulator.Emulator
	Resources emulator.Resources
	Sources   *secret.Secret

	options      Options
	operatorView *stack.Stack
	env          []string // for all functions
	pools        []*function.Pool
	gateway      *http.Server
	ctx          context.Context // canceled by Close
	cancel       context.CancelFunc
	goroutines   sync.WaitGroup

	inboxWorkers, queueWorkers, replyWorkers *function.Pool
	pollers                                  map[string]*poller // of the destinations' queues, by URL

	explanations explanations
}

// Start starts a Stack. Its sources secret is empty, unless SavedState has a value for it.
// The error wraps [syscall.EADDRINUSE] if the port is in use, and [state.ErrDamaged] if SavedState
// cannot be restored.
func Start(ctx context.Context, o Options) (*Stack, error) {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", o.Port))
	if err != nil {
		return nil, err
	}
	o.Instances = max(o.Instances, 1)
	o.Attempts = cmp.Or(o.Attempts, 5)
	s := &Stack{URL: "http://" + listener.Addr().String(), AWS: emulator.Start(o.Intercept), options: o}
	if o.StateFile == "" {
		s.Resources, err = s.AWS.Provision(ctx, o.Attempts)
	} else {
		inbox := emulator.Inbox{MaxAttempts: o.Attempts, VisibilityTimeout: o.visibilityTimeout()}
		s.Resources, err = s.AWS.Restore(ctx, o.SavedState, o.StateFile, inbox)
	}
	if err != nil {
		s.AWS.Close()
		listener.Close()
		return nil, err
	}

	s.configure()
	s.operatorView = s.Open()
	s.Sources = s.operatorView.Sources

	s.gateway = &http.Server{Handler: s.routes(), ReadHeaderTimeout: defaultTimeout}
	s.goroutines.Go(func() { _ = s.gateway.Serve(listener) }) // Serve returns an error on Close
	s.ctx, s.cancel = context.WithCancel(context.WithoutCancel(ctx))
	if !o.NoWorker {
		s.LoadWorker()
	}
	return s, nil
}

func (o Options) workerTimeout() time.Duration {
	if o.StateFile != "" {
		return savedStackWorkerTimeout
	}
	return defaultTimeout
}

// visibilityTimeout is the time after which the batch of a crashed worker is retried.
func (o Options) visibilityTimeout() time.Duration { return o.workerTimeout() + 2*time.Second }

// OperatorView returns the stack as the CLI and the inspector see it.
func (s *Stack) OperatorView() *stack.Stack { return s.operatorView }

// AddApp stores a destination named "app", which gets every event.
func (s *Stack) AddApp(ctx context.Context, url, key string) error {
	store := secret.New(s.AWS.Config(), s.Outputs.DestinationsSecret)
	return destinations.Edit(ctx, store, func(d *destinations.Document) error {
		return d.Set("app", destinations.SpecForAllSources(url, key))
	})
}

// routes serves the routes of template.yaml. It uses no ServeMux, because a ServeMux cleans paths
// that API Gateway passes on unchanged.
func (s *Stack) routes() http.HandlerFunc {
	var receivers *function.Pool
	if s.options.Receivers > s.options.Instances {
		receivers = s.newGrowingPool("receiver", s.options.Receivers)
	} else {
		receivers = s.NewPool("receiver")
	}
	deliveries := s.withExplanations(receivers.Invoke)
	tokens := s.withExplanations(s.NewPool("token-issuer").Invoke)
	return func(w http.ResponseWriter, r *http.Request) {
		switch {
		case strings.HasPrefix(r.URL.Path, gateway.DeliveryPrefix):
			deliveries.ServeHTTP(w, r)
		case strings.HasPrefix(r.URL.Path, gateway.TokenPrefix) && r.Method == http.MethodPost:
			tokens.ServeHTTP(w, r)
		default:
			httpapi.Refuse(w, http.StatusNotFound)
		}
	}
}

// NewPool returns a new pool of instances of the named function, which Close stops. The name is
// also the function's access key id and its log group in the emulator.
func (s *Stack) NewPool(name string) *function.Pool {
	pool := function.NewPool(s.functionConfig(name), s.options.Instances)
	s.pools = append(s.pools, pool)
	return pool
}

// newGrowingPool is like NewPool, but the pool starts an instance only when all others are busy.
func (s *Stack) newGrowingPool(name string, limit int) *function.Pool {
	pool := function.NewGrowingPool(s.functionConfig(name), limit)
	s.pools = append(s.pools, pool)
	return pool
}

func (s *Stack) functionConfig(name string) function.Config {
	var userEnv []string
	timeout := defaultTimeout
	switch name {
	case "receiver":
		timeout = receiverTimeout
	case "worker":
		timeout = s.options.workerTimeout()
		// A variable such as AWS_PROFILE could send the worker to the real AWS.
		isAWS := func(variable string) bool { return strings.HasPrefix(variable, "AWS_") }
		userEnv = slices.DeleteFunc(slices.Clone(s.options.WorkerEnv), isAWS)
	}
	return function.Config{
		Binary:  filepath.Join(s.options.Binaries, name),
		Env:     slices.Concat(userEnv, []string{"AWS_ACCESS_KEY_ID=" + name}, s.env),
		Timeout: timeout,
		Output: func(from *os.Process, line string) {
			s.AWS.Log(name, line)
			if s.options.Log != nil {
				s.options.Log(ParseLogEntry(name, from, line))
			}
		},
	}
}

// Sender returns a test sender for a stored source. It signs for the public URL, but sends over
// loopback.
func (s *Stack) Sender(ctx context.Context, name string) (sender.Sender, error) {
	document, err := sources.Load(ctx, s.Sources)
	if err != nil {
		return sender.Sender{}, err
	}
	source, err := document.Source(name, sources.Options{AllowPublicKeys: true})
	if err != nil {
		return sender.Sender{}, err
	}
	return sender.Sender{
		Source:    source,
		URL:       s.URL + gateway.DeliveryPrefix + name,
		TokenURL:  s.URL + gateway.TokenPrefix + name,
		SignedURL: cmp.Or(source.Spec.URL, s.Outputs.WebhookURL+name),
	}, nil
}

// Close stops the functions and the emulators.
func (s *Stack) Close() {
	s.cancel()
	s.AWS.WatchTriggers(func([]emulator.Trigger) {}) // so that no new poller starts
	s.gateway.Close()
	s.goroutines.Wait()
	for _, pool := range s.pools {
		pool.Stop()
	}
	s.AWS.Close()
}
