//go:build deploy

// Package deploy tests the last commit as a new user would use it: it copies the project, runs it,
// imports it as a library, and deploys it to ministack, an AWS emulator on loopback.
package deploy

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A shell runs commands in a folder, with no way to reach AWS.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

// checkout returns a shell in the root of this repository.
func checkout(t *testing.T) shell {
	root, err := filepath.Abs("../..")
	must(t, err)
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "AWS_") || strings.Contains(entry, "QSTASH_") ||
			strings.HasPrefix(entry, "MAKE") || strings.HasPrefix(entry, "REQUIRE_PUBLISHED")
	})
	bin := t.TempDir()
	return shell{t, root, append(env,
		"ROOT="+root, "GOBIN="+bin, "PATH="+bin+":"+root+"/.tools/sam/bin:"+os.Getenv("PATH"),
		"SAM_CLI_TELEMETRY=0", "AWS_EC2_METADATA_DISABLED=true", "AWS_ENDPOINT_URL=http://127.0.0.1:1",
		"AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test", "AWS_REGION=us-east-1", "AWS_DEFAULT_REGION=us-east-1",
		"AWS_CONFIG_FILE="+os.DevNull, "AWS_SHARED_CREDENTIALS_FILE="+os.DevNull, "DOCKER_HOST=tcp://127.0.0.1:1",
	)}
}

// unpack returns a shell in a fresh copy from "make dist".
func unpack(t *testing.T) shell {
	sh, dir := checkout(t), t.TempDir()
	sh.run("make dist && tar -xzf dist/hookgate.tar.gz -C " + dir)
	return sh.in(dir + "/hookgate")
}

func (s shell) in(dir string) shell {
	s.dir = dir
	return s
}

func (s shell) with(env ...string) shell {
	s.env = slices.Concat(s.env, env)
	return s
}

func (s shell) command(script string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir, cmd.Env = s.dir, s.env
	return cmd
}

// run returns the script's output, which must contain each string in want.
func (s shell) run(script string, want ...string) string {
	s.t.Helper()
	out, err := s.command(script).CombinedOutput()
	if err != nil {
		s.t.Fatalf("%s: %v\n%s", script, err, out)
	}
	for _, part := range want {
		if !strings.Contains(string(out), part) {
			s.t.Fatalf("%s: the output does not contain %q\n%s", script, part, out)
		}
	}
	return string(out)
}

// start runs a server until the test ends, and then stops it with its child processes.
// It returns a function that reads the server's output.
func (s shell) start(script string) (output func() string) {
	log, err := os.Create(filepath.Join(s.t.TempDir(), "log"))
	must(s.t, err)
	cmd := s.command(script)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	must(s.t, cmd.Start())
	output = func() string {
		text, _ := os.ReadFile(log.Name())
		return string(text)
	}
	s.t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM)
		_ = cmd.Wait()
		log.Close()
		if s.t.Failed() {
			s.t.Logf("%s printed:\n%s", script, output()[max(0, len(output())-6000):])
		}
	})
	return output
}

func (s shell) read(name string) string {
	data, err := os.ReadFile(filepath.Join(s.dir, name))
	must(s.t, err)
	return string(data)
}

func (s shell) write(name, text string) {
	must(s.t, os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600))
}

func listening(address string) func() bool {
	return func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(5 * time.Minute); !condition(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
