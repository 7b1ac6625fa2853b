// Package function runs a function's binary as Lambda does. Each instance is a process that gets
// one event at a time through the Runtime API. Start at [Pool].
package function

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/lambdacontext"
)

// Build compiles main packages into dir, and names each binary after its package's folder.
// The error's text is the compiler's output.
func Build(ctx context.Context, dir string, packages ...string) error {
	args := []string{"build", "-tags", "lambda.norpc", "-ldflags", "-s -w", "-o", dir + string(filepath.Separator)}
	if out, err := exec.CommandContext(ctx, "go", append(args, packages...)...).CombinedOutput(); err != nil {
		return errors.New(cmp.Or(strings.TrimSpace(string(out)), err.Error()))
	}
	return nil
}

// A Config describes a function.
type Config struct {
	Binary  string
	Env     []string // the whole environment; nothing is inherited
	Timeout time.Duration
	// Output, if set, receives each line that an instance prints.
	Output func(from *os.Process, line string)
	// OnIdle, if set, is called each time that an instance asks for an event.
	OnIdle func()
}

// An Instance is one running process of a function.
type Instance struct {
	Process   *os.Process
	StartedAt time.Time

	generation int64 // the pool's generation when the instance started
	config     Config
	api        *httptest.Server
	events     chan invocation
	results    chan result
	exited     chan struct{}
	exitErr    error // set before exited is closed
}

type invocation struct {
	id       string
	payload  []byte
	deadline time.Time
}

type result struct {
	body []byte
	err  error
}

// Start starts an instance.
func Start(c Config) (*Instance, error) {
	i := &Instance{config: c, events: make(chan invocation), results: make(chan result, 1), exited: make(chan struct{})}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /2018-06-01/runtime/invocation/next", i.serveNext)
	mux.HandleFunc("POST /2018-06-01/runtime/invocation/{id}/{kind}", i.serveResult)
	i.api = httptest.NewServer(mux)

	cmd := exec.Command(c.Binary)
	cmd.Env = append([]string{"AWS_LAMBDA_RUNTIME_API=" + i.api.Listener.Addr().String()}, c.Env...)
	reader, writer := io.Pipe()
	cmd.Stdout, cmd.Stderr = writer, writer
	cmd.WaitDelay = time.Second // a child process of the handler may keep the output open
	i.StartedAt = time.Now()
	if err := cmd.Start(); err != nil {
		i.api.Close()
		return nil, fmt.Errorf("start %s: %w", filepath.Base(c.Binary), err)
	}
	i.Process = cmd.Process
	go func() {
		i.exitErr = cmd.Wait()
		writer.Close()
	}()
	go func() {
		defer close(i.exited)
		lines := bufio.NewReader(reader)
		for {
			line, err := lines.ReadString('\n')
			if line != "" && c.Output != nil {
				c.Output(cmd.Process, strings.TrimSuffix(line, "\n"))
			}
			if err != nil {
				return
			}
		}
	}()
	return i, nil
}

// Invoke returns the function's response to one event. After an error, the caller must call Stop.
func (i *Instance) Invoke(ctx context.Context, payload []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, i.config.Timeout)
	defer cancel()
	deadline, _ := ctx.Deadline()
	id := rand.Text()
	if caller, ok := lambdacontext.FromContext(ctx); ok {
		id = caller.AwsRequestID
	}
	events := i.events
	for {
		select {
		case events <- invocation{id, payload, deadline}:
			events = nil // disables this case, so that the event is sent only once
		case r := <-i.results:
			return r.body, r.err
		case <-i.exited:
			return nil, fmt.Errorf("the function exited: %w", cmp.Or(i.exitErr, errors.New("exit status 0")))
		case <-ctx.Done():
			return nil, fmt.Errorf("the function did not respond: %w", ctx.Err())
		}
	}
}

// Stop kills the process, and waits for it to exit.
func (i *Instance) Stop() {
	_ = i.Process.Kill() // it may have exited already
	<-i.exited
	i.api.Close()
}

func (i *Instance) serveNext(w http.ResponseWriter, _ *http.Request) {
	if i.config.OnIdle != nil {
		i.config.OnIdle()
	}
	select {
	case event := <-i.events:
		w.Header().Set("Lambda-Runtime-Aws-Request-Id", event.id)
		w.Header().Set("Lambda-Runtime-Deadline-Ms", strconv.FormatInt(event.deadline.UnixMilli(), 10))
		w.Header().Set("Content-Length", strconv.Itoa(len(event.payload)))
		_, _ = w.Write(event.payload) // if the process has exited, Invoke reports that
	case <-i.exited:
	}
}

func (i *Instance) serveResult(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if r.PathValue("kind") != "response" {
		err = fmt.Errorf("the function failed: %s", body)
	}
	i.results <- result{body, err}
	w.WriteHeader(http.StatusAccepted)
}
