package stack

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"

	"github.com/aws/aws-sdk-go-v2/aws"

	"example.com/hookgate/internal/platform/awsconfig"
)

// LocalFile is the file in which "make run" describes its stack, relative to the project's root.
const LocalFile = ".local/stack.json"

// ErrNotRunning means that there is no LocalFile.
var ErrNotRunning = errors.New(`no local stack is running in this folder or above: start one with "make run"`)

// Local describes the stack of "make run".
type Local struct {
	Endpoint string // of the AWS emulator
	Outputs  Outputs
}

// Open returns the stack that l describes.
func (l Local) Open() *Stack {
	return l.openWith(EmulatorConfig(l.Endpoint))
}

func (l Local) openWith(config aws.Config) *Stack {
	s := New("the local stack", config, l.Outputs)
	s.Local = true
	return s
}

// Save writes the description to path atomically, because running commands re-read it.
func (l Local) Save(path string) error {
	data, err := json.MarshalIndent(l, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", data, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// LoadLocal reads what [Local.Save] wrote. It returns [ErrNotRunning] if the file is missing.
func LoadLocal(path string) (Local, error) {
	var l Local
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return l, ErrNotRunning
	}
	if err != nil {
		return l, err
	}
	if json.Unmarshal(data, &l) != nil || l.Endpoint == "" {
		return l, fmt.Errorf(`%s is damaged: restart "make run"`, path)
	}
	return l, nil
}

// EmulatorConfig returns an AWS configuration with dummy credentials that sends all calls to endpoint.
func EmulatorConfig(endpoint string) aws.Config {
	return aws.Config{
		Region:       "us-east-1",
		BaseEndpoint: &endpoint,
		HTTPClient:   awsconfig.NewClient(),
		Retryer:      awsconfig.NewRetryer,
		Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) {
			return aws.Credentials{AccessKeyID: "local", SecretAccessKey: "local"}, nil
		}),
	}
}

// FollowLocal returns the stack that the file at path describes. The stack keeps working when
// "make run" restarts on a new port. While no stack is running, calls fail with [ErrNotRunning].
func FollowLocal(path string) (*Stack, error) {
	local, err := LoadLocal(path)
	if err != nil {
		return nil, err
	}
	config := EmulatorConfig(local.Endpoint)
	config.HTTPClient = currentEndpointClient{path: path, next: config.HTTPClient}
	s := local.openWith(config)
	s.localFile = path
	return s, nil
}

// A currentEndpointClient sends each request to the endpoint that is currently in the file.
type currentEndpointClient struct {
	path string
	next aws.HTTPClient
}

func (c currentEndpointClient) Do(r *http.Request) (*http.Response, error) {
	local, err := LoadLocal(c.path)
	if err != nil {
		return nil, err
	}
	endpoint, err := url.Parse(local.Endpoint)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.path, err)
	}
	r = r.Clone(r.Context())
	r.URL.Host, r.Host = endpoint.Host, endpoint.Host // the emulator checks no signature
	return c.next.Do(r)
}

// Current returns the stack with its latest outputs. Only a local stack's outputs change: restarting
// "make run" can change Delivery and the public URLs, but not the names of the resources.
func (s *Stack) Current() *Stack {
	if s.localFile == "" {
		return s
	}
	local, err := LoadLocal(s.localFile)
	if err != nil { // the next AWS call reports the error
		return s
	}
	current := *s
	current.Outputs = local.Outputs
	return &current
}
