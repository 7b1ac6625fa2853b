package env

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// TestMain lets the test binary act as a function that reads one variable, since an invalid
// value ends the process.
func TestMain(m *testing.M) {
	readers := map[string]func() any{
		"Required": func() any { return Required("V") },
		"String":   func() any { return String("V", "fallback") },
		"Duration": func() any { return Duration("V", time.Minute) },
		"Int":      func() any { return Int("V", 7) },
		"Bool":     func() any { return Bool("V") },
		"URL":      func() any { return URL("V") },
	}
	if read, ok := readers[os.Getenv("READ_WITH")]; ok {
		fmt.Print(read())
		return
	}
	m.Run()
}

func read(t *testing.T, reader, value string) (output string, exitCode int) {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env = []string{"READ_WITH=" + reader, "V=" + value, "GORACE=atexit_sleep_ms=0"}
	stdout, _ := cmd.Output() // the exit code shows any failure
	return string(stdout), cmd.ProcessState.ExitCode()
}

func TestValuesAndDefaults(t *testing.T) {
	for _, test := range []struct{ reader, value, want string }{
		{"Required", "a", "a"},
		{"String", "a", "a"}, {"String", "", "fallback"},
		{"Duration", "0s", "0s"}, {"Duration", "", "1m0s"},
		{"Int", "0", "0"}, {"Int", "", "7"},
		{"Bool", "True", "true"}, {"Bool", "", "false"},
		{"URL", "https://hooks.example/in", "https://hooks.example/in"}, {"URL", "", "<nil>"},
	} {
		if got, exitCode := read(t, test.reader, test.value); got != test.want || exitCode != 0 {
			t.Errorf("%+v: got %q and exit code %d", test, got, exitCode)
		}
	}
}

func TestAnInvalidValueIsNamedAndEndsTheProcess(t *testing.T) {
	for _, test := range []struct{ reader, value, want string }{
		{"Required", "", "V is not set"},
		{"Duration", "60", "V must be a duration"}, {"Duration", "-1s", "V must be a duration"},
		{"Int", "1.5", "V must be a whole number"}, {"Int", "-1", "V must be a whole number"},
		{"Bool", "yes", "V must be true or false"},
		{"URL", "hooks.example", "V must be a URL"},
	} {
		if got, exitCode := read(t, test.reader, test.value); !strings.Contains(got, test.want) || exitCode != 1 {
			t.Errorf("%+v: got %q and exit code %d", test, got, exitCode)
		}
	}
}
