package function

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/lambda"
)

// TestMain lets the test binary be its own Lambda function, which returns its process id.
func TestMain(m *testing.M) {
	if os.Getenv("BE_A_FUNCTION") != "" {
		lambda.Start(func(command string) (int, error) {
			if command == "exit" {
				os.Exit(3)
			}
			return os.Getpid(), nil
		})
	}
	os.Exit(m.Run())
}

func TestAPoolReusesAnInstanceUntilAReloadOrACrash(t *testing.T) {
	binary, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	config := Config{Binary: binary, Env: []string{"BE_A_FUNCTION=1"}, Timeout: time.Minute}
	pool := NewGrowingPool(config, 5)
	defer pool.Stop()
	processID := func() string {
		response, err := pool.Invoke(t.Context(), []byte(`"pid"`))
		if err != nil {
			t.Fatal(err)
		}
		return string(response)
	}

	first := processID()
	if processID() != first {
		t.Error("a second instance started while the first was idle")
	}
	pool.Reload()
	second := processID()
	if second == first {
		t.Error("Reload kept the old instance")
	}
	_, err = pool.Invoke(t.Context(), []byte(`"exit"`))
	if err == nil || !strings.Contains(err.Error(), "exit status 3") {
		t.Errorf("a crash gave %v", err)
	}
	if processID() == second {
		t.Error("the crashed instance was not replaced")
	}
}
