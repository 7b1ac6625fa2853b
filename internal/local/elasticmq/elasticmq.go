// Package elasticmq lets a test use ElasticMQ as its SQS. ElasticMQ is an independent emulator
// that checks more of SQS's rules than package emulator does. Start at [Start].
package elasticmq

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/operator/stack"
)

const startTimeout = 2 * time.Minute

// A Server is a running ElasticMQ.
type Server struct {
	url *url.URL
	cmd *exec.Cmd
}

// Start runs ElasticMQ on loopback from the jar files in dir, and waits until it listens.
func Start(dir string) (*Server, error) {
	unused, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	unused.Close()
	s := &Server{url: &url.URL{Scheme: "http", Host: unused.Addr().String()}}
	s.cmd = exec.Command("java", "-Xmx512m",
		"-Drest-sqs.bind-hostname=127.0.0.1", // the default is every interface
		"-Drest-sqs.bind-port="+s.url.Port(),
		"-Drest-stats.enabled=false",
		"-cp", filepath.Join(dir, "*"), "org.elasticmq.server.Main")
	s.cmd.Stderr = os.Stderr
	if err := s.cmd.Start(); err != nil {
		return nil, fmt.Errorf("start ElasticMQ: %w", err)
	}
	deadline := time.Now().Add(startTimeout)
	for time.Now().Before(deadline) {
		if connection, err := net.Dial("tcp", s.url.Host); err == nil {
			return s, connection.Close()
		}
		time.Sleep(100 * time.Millisecond)
	}
	s.Close()
	return nil, fmt.Errorf("ElasticMQ did not listen within %s", startTimeout)
}

// Close stops the server.
func (s *Server) Close() {
	_ = s.cmd.Process.Kill() // it may have exited already
	_ = s.cmd.Wait()         // reports the kill
}

// Intercept returns an interceptor that sends SQS calls to ElasticMQ in place of the emulator.
// If first is not nil, it sees each call before that.
func (s *Server) Intercept(first emulator.Interceptor) emulator.Interceptor {
	proxy := httputil.NewSingleHostReverseProxy(s.url)
	return func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasPrefix(call.Action, "sqs:") {
			next = proxy
		}
		if first == nil {
			next.ServeHTTP(w, r)
			return
		}
		first(call, w, r, next)
	}
}

// CreateQueues creates a stack's inbox and dead-letter queue. ElasticMQ moves a message from
// the first to the second once it has been received maxAttempts times.
func (s *Server) CreateQueues(ctx context.Context, resources emulator.Resources, maxAttempts int) error {
	client := sqs.NewFromConfig(stack.EmulatorConfig(s.url.String()))
	deadLetters := path.Base(resources.DeadLetterQueueURL)
	if _, err := client.CreateQueue(ctx, &sqs.CreateQueueInput{QueueName: &deadLetters}); err != nil {
		return err
	}
	policy := fmt.Sprintf(`{"deadLetterTargetArn":%q,"maxReceiveCount":%d}`, emulator.QueueARN(deadLetters), maxAttempts)
	_, err := client.CreateQueue(ctx, &sqs.CreateQueueInput{
		QueueName:  aws.String(path.Base(resources.QueueURL)),
		Attributes: map[string]string{"RedrivePolicy": policy},
	})
	return err
}
