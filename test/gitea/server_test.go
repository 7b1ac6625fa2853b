//go:build gitea

package gitea

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/local/localtest"
)

const (
	user     = "tester"
	password = "a-password-for-this-test"
)

// settings keep Gitea on loopback, and turn off every feature that would call another host.
// The text is a format string, whose argument is the port.
const settings = `
; CI often runs as root, where Gitea does not start without this.
I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = %[1]s
ROOT_URL = http://127.0.0.1:%[1]s/
LOCAL_ROOT_URL = http://127.0.0.1:%[1]s/
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[webhook]
ALLOWED_HOST_LIST = loopback
[cron.update_checker]
ENABLED = false
[picture]
DISABLE_GRAVATAR = true
ENABLE_FEDERATED_AVATAR = false
[federation]
ENABLED = false
[actions]
ENABLED = false
[mirror]
ENABLED = false
[log]
LEVEL = Warn
`

// A server is a running Gitea with one user. All its files are in dir.
type server struct {
	t    *testing.T
	dir  string
	host string
}

func startGitea(t *testing.T) server {
	t.Helper()
	s := server{t: t, dir: t.TempDir(), host: localtest.UnusedAddress(t)}
	_, port, _ := strings.Cut(s.host, ":")
	must(t, os.WriteFile(filepath.Join(s.dir, "app.ini"), fmt.Appendf(nil, settings, port), 0o600))
	s.run("gitea", "--config", "app.ini", "migrate")
	s.run("gitea", "--config", "app.ini", "admin", "user", "create",
		"--username", user, "--password", password, "--email", user+"@example.com", "--must-change-password=false")

	web := s.command("gitea", "--config", "app.ini", "web")
	web.Stdout, web.Stderr = t.Output(), t.Output()
	must(t, web.Start())
	t.Cleanup(func() { _ = web.Wait() }) // the test's context kills the process
	s.awaitListening()
	return s
}

func (s server) awaitListening() {
	s.t.Helper()
	deadline := time.Now().Add(stepTimeout)
	for {
		connection, err := net.Dial("tcp", s.host)
		if err == nil {
			must(s.t, connection.Close())
			return
		}
		if time.Now().After(deadline) {
			s.t.Fatalf("Gitea did not start: %v", err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// command runs one of Gitea's programs with none of the caller's proxies or git settings.
func (s server) command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), filepath.Join(*programs, program), args...)
	cmd.Dir = s.dir
	cmd.Env = []string{
		"PATH=" + *programs + ":/usr/bin:/bin", "HOME=" + s.dir, "USER=" + user, "GITEA_WORK_DIR=" + s.dir,
		"GIT_CONFIG_NOSYSTEM=1", "GIT_TERMINAL_PROMPT=0",
	}
	cmd.WaitDelay = time.Second // a child process may keep the output open
	return cmd
}

// run runs a program that must succeed, and returns its output.
func (s server) run(program string, args ...string) string {
	s.t.Helper()
	out, err := s.command(program, args...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("%s %v: %v\n%s", program, args, err, out)
	}
	return strings.TrimSpace(string(out))
}

// create creates a resource through Gitea's API.
func (s server) create(path string, fields map[string]any) {
	s.t.Helper()
	body, err := json.Marshal(fields)
	must(s.t, err)
	url := "http://" + s.host + "/api/v1" + path
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, url, bytes.NewReader(body))
	must(s.t, err)
	request.SetBasicAuth(user, password)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	must(s.t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusCreated {
		reason, _ := io.ReadAll(response.Body)
		s.t.Fatalf("POST %s: %s: %s", path, response.Status, reason)
	}
}

func (s server) addWebhook(repository, url, secret string) {
	s.t.Helper()
	s.create("/repos/"+user+"/"+repository+"/hooks", map[string]any{
		"type": "gitea", "active": true, "events": []string{"push"},
		"config": map[string]string{"url": url, "content_type": "json", "secret": secret},
	})
}

// push sends a new commit to the repository with git, and returns its id.
func (s server) push(repository, message string) string {
	s.t.Helper()
	s.run("git", "init", "--quiet", "--initial-branch", "main", "work")
	s.run("git", "-C", "work", "-c", "user.name="+user, "-c", "user.email="+user+"@example.com",
		"commit", "--allow-empty", "--message", message)
	remote := fmt.Sprintf("http://%s:%s@%s/%[1]s/%[4]s.git", user, password, s.host, repository)
	s.run("git", "-C", "work", "push", remote, "main")
	return s.run("git", "-C", "work", "rev-parse", "HEAD")
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
