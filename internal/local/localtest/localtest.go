// Package localtest starts a local stack for a test, or only the AWS emulator.
// Start at [Start] or [AWS].
package localtest

import (
	"cmp"
	"context"
	"log"
	"net"
	"os"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/function"
)

var binaries string // the folder that WithFunctions.Run builds into

// WithFunctions is for the TestMain of a package whose tests call [Start].
type WithFunctions struct{ *testing.M }

// Run builds the functions once, for Start, and runs the tests.
func (m WithFunctions) Run() int {
	var err error
	if binaries, err = os.MkdirTemp("", "hookgate"); err != nil {
		log.Fatal(err)
	}
	if err := function.Build(context.Background(), binaries, local.AllFunctions); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(binaries)
	return m.M.Run()
}

// Start returns a stack with that sources document. The stack is closed when the test ends.
func Start(t testing.TB, options local.Options, document string) *local.Stack {
	t.Helper()
	options.Binaries = cmp.Or(options.Binaries, binaries)
	s, err := local.Start(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	if err := s.Sources.Replace(t.Context(), []byte(document)); err != nil {
		t.Fatal(err)
	}
	return s
}

// AWS returns an emulator with a stack's resources. The emulator is closed when the test ends.
func AWS(t testing.TB, intercept emulator.Interceptor) (*emulator.Emulator, emulator.Resources) {
	t.Helper()
	aws := emulator.Start(intercept)
	t.Cleanup(aws.Close)
	resources, err := aws.Provision(t.Context(), 5)
	if err != nil {
		t.Fatal(err)
	}
	return aws, resources
}

// UnusedAddress returns a loopback host and port that nothing listens on, for a program that a test starts.
func UnusedAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// Drain receives all visible messages of a queue, and returns their bodies. The messages are not
// deleted, but stay invisible for ten minutes.
func Drain(t testing.TB, aws *emulator.Emulator, queueURL string) []string {
	t.Helper()
	var bodies []string
	client := sqs.NewFromConfig(aws.Config())
	in := &sqs.ReceiveMessageInput{QueueUrl: &queueURL, MaxNumberOfMessages: 10, VisibilityTimeout: 600}
	for {
		out, err := client.ReceiveMessage(t.Context(), in)
		if err != nil {
			t.Fatal(err)
		}
		if len(out.Messages) == 0 {
			return bodies
		}
		for _, m := range out.Messages {
			bodies = append(bodies, *m.Body)
		}
	}
}
