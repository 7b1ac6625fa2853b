package awsconfig

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"example.com/hookgate/internal/platform/awsconfig/tlstest"
)

// startWith runs FromEnv in a process of its own, since a bad value ends the process
// and net/http reads the proxy variables only once. It returns what printRoutes printed.
func startWith(t *testing.T, variables ...string) (string, error) {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env = append([]string{"PRINT_ROUTES=1", "GORACE=atexit_sleep_ms=0", "AWS_REGION=us-east-1", "AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test"}, variables...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func TestMain(m *testing.M) {
	if os.Getenv("PRINT_ROUTES") != "" {
		printRoutes()
		return
	}
	m.Run()
}

// printRoutes prints where a call to each service would go. It opens no connection.
func printRoutes() {
	config := FromEnv()
	transport := config.HTTPClient.(*client).transport
	config.HTTPClient = smithyhttp.ClientDoFunc(func(r *http.Request) (*http.Response, error) {
		route := "direct"
		if transport.Proxy != nil {
			if proxy, _ := transport.Proxy(r); proxy != nil {
				route = "via " + proxy.Host
			}
		}
		fmt.Println(r.URL.Host, route)
		return emptyResponse(), nil
	})
	ctx := context.Background()
	_, _ = sqs.NewFromConfig(config).ListQueues(ctx, nil)
	_, _ = dynamodb.NewFromConfig(config).ListTables(ctx, nil)
	_, _ = secretsmanager.NewFromConfig(config).ListSecrets(ctx, nil)
	_, _ = eventbridge.NewFromConfig(config).ListEventBuses(ctx, nil)
	_, _ = s3.NewFromConfig(config).GetObject(ctx, &s3.GetObjectInput{Bucket: new("bodies"), Key: new("a")})
	fmt.Println("own roots:", transport.TLSClientConfig.RootCAs != nil)
}

func writeFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "roots.pem")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheVariablesChooseEachRoute(t *testing.T) {
	t.Parallel()
	_, root := tlstest.New("Company Root")
	fromWindows := "\ufeff" + strings.ReplaceAll(string(root), "\n", "\r\n")
	for variables, want := range map[string][]string{
		"AWS_USE_FIPS_ENDPOINT=false HTTPS_PROXY=": {"sqs.us-east-1.amazonaws.com direct", "own roots: false"},
		"AWS_USE_FIPS_ENDPOINT=true": {
			"sqs-fips.us-east-1.amazonaws.com", "dynamodb-fips.us-east-1.amazonaws.com", "secretsmanager-fips.us-east-1.amazonaws.com",
			"events-fips.us-east-1.amazonaws.com", "bodies.s3-fips.us-east-1.amazonaws.com",
		},
		"AWS_USE_DUALSTACK_ENDPOINT=True":                            {"sqs.us-east-1.api.aws", "dynamodb.us-east-1.api.aws", "bodies.s3.dualstack.us-east-1.amazonaws.com"},
		"AWS_USE_DUALSTACK_ENDPOINT=true AWS_USE_FIPS_ENDPOINT=true": {"sqs-fips.us-east-1.api.aws"},
		"https_proxy=127.0.0.1:1":                                    {"sqs.us-east-1.amazonaws.com via 127.0.0.1:1"},
		"HTTPS_PROXY=http://me:secret@127.0.0.1:1/ NO_PROXY=.s3.us-east-1.amazonaws.com": {
			"sqs.us-east-1.amazonaws.com via 127.0.0.1:1", "bodies.s3.us-east-1.amazonaws.com direct",
		},
		"HTTP_PROXY=127.0.0.1:1 AWS_ENDPOINT_URL=http://127.0.0.1:2": {"127.0.0.1:2 direct"},
		"AWS_CA_BUNDLE=" + writeFile(t, fromWindows):                 {"own roots: true"},
	} {
		out, err := startWith(t, strings.Fields(variables)...)
		for _, route := range want {
			if err != nil || !strings.Contains(out, route) {
				t.Errorf("%s: want %q, got %v and\n%s", variables, route, err, out)
			}
		}
	}
}

func TestABadValueStopsTheStartAndIsNamed(t *testing.T) {
	t.Parallel()
	for variables, want := range map[string]string{
		"AWS_USE_FIPS_ENDPOINT=yes":                                          "AWS_USE_FIPS_ENDPOINT must be true or false",
		"AWS_USE_DUALSTACK_ENDPOINT=1":                                       "AWS_USE_DUALSTACK_ENDPOINT must be true or false",
		"AWS_USE_FIPS_ENDPOINT=true AWS_ENDPOINT_URL_SQS=http://127.0.0.1:1": "cannot be combined with AWS_ENDPOINT_URL_SQS",
		"HTTPS_PROXY=http://me:secret@127.0.0.1:port":                        "HTTPS_PROXY must be a URL",
		"https_proxy=ftp://me:secret@127.0.0.1":                              "https_proxy must be a URL",
		"HTTPS_PROXY=http:/127.0.0.1:1":                                      "HTTPS_PROXY must be a URL",
		"AWS_CA_BUNDLE=" + filepath.Join(t.TempDir(), "none"):                "AWS_CA_BUNDLE cannot be read",
		"AWS_CA_BUNDLE=" + writeFile(t, "text"):                              "AWS_CA_BUNDLE names a file with no certificate",
	} {
		out, err := startWith(t, strings.Fields(variables)...)
		if err == nil || !strings.Contains(out, want) || strings.Contains(out, "me:secret") {
			t.Errorf("%s: want %q, got %v and %s", variables, want, err, out)
		}
	}
}

// tunnelTo starts a proxy that joins every CONNECT to address.
func tunnelTo(t *testing.T, address string, tunnels *atomic.Int32) *url.URL {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		tunnels.Add(1)
		server, err := net.Dial("tcp", address)
		if err != nil {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		defer server.Close()
		caller, _, _ := http.NewResponseController(w).Hijack()
		fmt.Fprint(caller, "HTTP/1.1 200 OK\r\n\r\n")
		go func() {
			defer caller.Close()
			_, _ = io.Copy(caller, server)
		}()
		_, _ = io.Copy(server, caller)
	}))
	t.Cleanup(proxy.Close)
	return &url.URL{Scheme: "http", Host: proxy.Listener.Addr().String()}
}

func TestTheWarmUpAndTheCallsUseTheProxyAndTheBundle(t *testing.T) {
	t.Parallel()
	settings, root := tlstest.New("Company Root")
	_, otherRoot := tlstest.New("Another Root")
	for _, route := range []string{"direct", "proxy"} {
		for _, bundle := range [][]byte{root, otherRoot} {
			var connections, tunnels atomic.Int32
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") }))
			server.TLS, server.Config.ErrorLog = settings, log.New(io.Discard, "", 0)
			server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
				if state == http.StateNew {
					connections.Add(1)
				}
			}
			server.StartTLS()
			defer server.Close()

			n := network{roots: x509.NewCertPool()}
			n.roots.AppendCertsFromPEM(bundle)
			if route == "proxy" {
				n.proxy = http.ProxyURL(tunnelTo(t, server.Listener.Addr().String(), &tunnels))
			}
			config := aws.Config{Region: "us-east-1", Credentials: aws.AnonymousCredentials{}, BaseEndpoint: &server.URL, HTTPClient: newClient(n), RetryMaxAttempts: 1}
			_, _ = sqs.NewFromConfig(DryRun(config)).ListQueues(t.Context(), nil)
			_, err := sqs.NewFromConfig(config).ListQueues(t.Context(), nil)

			_, untrusted := errors.AsType[x509.UnknownAuthorityError](err)
			if slices.Equal(bundle, root) && err != nil || slices.Equal(bundle, otherRoot) && !untrusted {
				t.Errorf("%s: got %v", route, err)
			}
			if route == "proxy" && (tunnels.Load() != 1 || connections.Load() != 1) {
				t.Errorf("%d of %d connections went through the proxy", tunnels.Load(), connections.Load())
			}
		}
	}
}
