// Package loop tests "make run" as a user would use it: it edits a copy of the project and runs
// the CLI while the stack is running. Start at TestTheLoop.
package loop

import (
	"bytes"
	"context"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/local/function"
)

// commandsDir has the CLI and cmd/local, which all tests share.
var commandsDir string

func TestMain(m *testing.M) {
	var err error
	if commandsDir, err = os.MkdirTemp("", "hookgate"); err != nil {
		log.Fatal(err)
	}
	if err := function.Build(context.Background(), commandsDir, "../../cmd/..."); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(commandsDir)
	m.Run()
}

// A project is a temporary folder in which the functions can be built.
type project struct {
	t   *testing.T
	dir string
}

// newProject returns a project that builds the repository's own source. The build cache is keyed
// by folder, so this avoids compiling every package again.
func newProject(t *testing.T) project {
	p := project{t, t.TempDir()}
	root, err := filepath.Abs("../..")
	p.must(err)
	cmd := exec.Command("go", "work", "init", root)
	cmd.Dir = p.dir
	p.must(cmd.Run())
	return p
}

// newEditableProject returns a project that has a copy of the source.
func newEditableProject(t *testing.T) project {
	p := project{t, t.TempDir()}
	for _, dir := range []string{"functions", "internal", "pkg"} {
		p.must(os.CopyFS(filepath.Join(p.dir, dir), os.DirFS("../../"+dir)))
	}
	for _, name := range []string{"go.mod", "go.sum"} {
		data, err := os.ReadFile("../../" + name)
		p.must(err)
		p.save(name, string(data))
	}
	return p
}

func (p project) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p project) save(name, text string) {
	p.must(os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o600))
}

func (p project) command(line string) *exec.Cmd {
	words := strings.Fields(line)
	cmd := exec.Command(filepath.Join(commandsDir, words[0]), words[1:]...)
	cmd.Dir = p.dir
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.Contains(variable, "QSTASH_") })
	// The handler must see the first of these variables. The stack must ignore the others.
	cmd.Env = append(cmd.Env,
		"DATABASE_URL=postgres://shop", "AWS_PROFILE=prod", "AWS_ENDPOINT_URL_DYNAMODB=http://127.0.0.1:1", "DELIVERY=by-post")
	return cmd
}

// run returns a command's output, which must match the pattern.
func (p project) run(line, input, pattern string) string {
	p.t.Helper()
	cmd := p.command(line)
	cmd.Stdin = strings.NewReader(input)
	out, _ := cmd.CombinedOutput()
	if !regexp.MustCompile(pattern).Match(out) {
		p.t.Fatalf("%s: the output does not match %s:\n%.2000s", line, pattern, out)
	}
	return string(out)
}

// A process is "make run", or another command that runs in the background.
type process struct {
	project
	cmd  *exec.Cmd
	log  string
	read int // the offset in the log up to which await has matched
}

func (p project) start(flags string) *process { return p.background("local -port 0 " + flags) }

func (p project) background(line string) *process {
	log, err := os.CreateTemp(p.t.TempDir(), "log")
	p.must(err)
	defer log.Close()
	r := &process{project: p, cmd: p.command(line), log: log.Name()}
	r.cmd.Stdout, r.cmd.Stderr = log, log
	p.must(r.cmd.Start())
	p.t.Cleanup(r.kill)
	return r
}

func (r *process) kill() {
	_ = r.cmd.Process.Kill()
	_ = r.cmd.Wait()
}

// await waits for new output that matches pattern, and returns the output up to the match's end.
func (r *process) await(pattern string) string {
	r.t.Helper()
	for deadline := time.Now().Add(5 * time.Minute); ; time.Sleep(50 * time.Millisecond) {
		out, err := os.ReadFile(r.log)
		r.must(err)
		out = out[r.read:]
		match := regexp.MustCompile(pattern).FindIndex(out)
		if match != nil {
			r.read += match[1]
			return string(out[:match[1]])
		}
		if time.Now().After(deadline) || bytes.Contains(out, []byte("\nerror: ")) {
			r.t.Fatalf("the output does not match %s:\n%s", pattern, out)
		}
	}
}
