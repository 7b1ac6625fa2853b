//go:build deploy

package deploy

import (
	"debug/elf"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/pkg/verify"
)

func checkArchitecture(t *testing.T, sh shell, want elf.Machine) {
	t.Helper()
	binaries, _ := filepath.Glob(sh.dir + "/.aws-sam/build/*/bootstrap")
	for _, path := range binaries {
		binary, err := elf.Open(path)
		must(t, err)
		binary.Close()
		if binary.Machine != want {
			t.Errorf("%s is for %s, want %s", path, binary.Machine, want)
		}
	}
	if len(binaries) != 4 {
		t.Errorf("sam build made %q", binaries)
	}
}

func TestACopyRunsAndBuilds(t *testing.T) {
	for name, obtain := range map[string]func(*testing.T) shell{
		"from make dist": unpack,
		"from sam init": func(t *testing.T) shell {
			sh := checkout(t).in(t.TempDir())
			sh.run(`git clone --quiet --bare "$ROOT" hookgate.git`)
			sh.run(`sam init --no-input --location "git+file://$PWD/hookgate.git" --output-dir mine`)
			return sh.in(sh.dir + "/mine")
		},
	} {
		t.Run(name, func(t *testing.T) {
			sh := obtain(t)
			sh.run("make demo", "Every step went as it should")
			sh.run("sam build", "Build Succeeded")
			checkArchitecture(t, sh, elf.EM_AARCH64)
		})
	}
}

func TestTheTestsPassAfterARename(t *testing.T) {
	sh := unpack(t)
	old := strings.TrimSpace(sh.run("go list -m"))
	sh.run("make rename MODULE=example.org/team/hooks")
	sh.run("! grep -rF " + old + " .")
	sh.run("make test", "example.org/team/hooks/pkg/verify")
}

func TestTheREADMEsLocalCommands(t *testing.T) {
	sh := unpack(t)
	output := sh.start("make run PORT=0")
	eventually(t, "make run", func() bool { return strings.Contains(output(), "Serving on") })

	commands := regexp.MustCompile(`(?m)^(?:go install .*|.*hookgate .*--local.*)$`).FindAllString(sh.read("README.md"), -1)
	if len(commands) < 3 {
		t.Fatalf("the README has only %q", commands)
	}
	for _, command := range commands {
		sh.run(command)
	}
}

func TestTheLibraryWorksInAnotherModule(t *testing.T) {
	root := checkout(t)
	module, commit := strings.TrimSpace(root.run("go list -m")), strings.TrimSpace(root.run("git rev-parse HEAD"))
	program := regexp.MustCompile("(?s)```go\n(.*?)```").FindStringSubmatch(root.read("docs/guides/library.md"))[1]

	// Go cannot fetch a module from a file URL, so git is configured to map example.com to a folder.
	remotes := t.TempDir()
	root.run("git clone --quiet --bare . " + remotes + "/local.git")
	sh := root.in(t.TempDir()).with(
		"GOPRIVATE=example.com/local.git", "GIT_ALLOW_PROTOCOL=https:file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://"+remotes+"/.insteadOf", "GIT_CONFIG_VALUE_0=https://example.com/",
	)
	sh.write("main.go", program)
	sh.run("go mod init example.org/app")
	sh.run("go mod edit -require " + module + "@v0.0.0 -replace " + module + "=example.com/local.git@" + commit)
	sh.run("go mod tidy && go build -o app")
	links := sh.run("go version -m app", "golang-jwt")
	if strings.Contains(links, "github.com/aws") {
		t.Errorf("the program links AWS code:\n%s", links)
	}

	address := localtest.UnusedAddress(t)
	output := sh.with("QSTASH_CURRENT_SIGNING_KEY=sig_one").start("./app " + address)
	eventually(t, "the program", listening(address))
	for key, want := range map[string]int{"sig_one": 200, "sig_other": 401} {
		request, err := http.NewRequest(http.MethodPost, "http://"+address+"/jobs", strings.NewReader("hello"))
		must(t, err)
		message := verify.Message{URL: "https://hooks.example/jobs", Body: []byte("hello")}
		request.Header, err = verify.Sign(verify.QStash{}, key, message)
		must(t, err)
		response, err := sender.Do(request)
		if response.Status != want {
			t.Errorf("under %s: got %s, %v", key, response, err)
		}
	}
	log := output()
	if strings.Count(log, "verified 5 bytes") != 1 || !strings.Contains(log, "bad_signature") {
		t.Errorf("the program logged %s", log)
	}
}
