package secret_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/secret"
)

func add(text string) func([]byte) ([]byte, error) {
	return func(old []byte) ([]byte, error) { return slices.Concat(old, []byte(text)), nil }
}

func read(t *testing.T, s *secret.Secret) string {
	t.Helper()
	value, err := s.Read(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return string(value)
}

func TestWritersCannotUndoEachOther(t *testing.T) {
	aws, _ := localtest.AWS(t, nil)
	s := secret.New(aws.Config(), "s")
	var writers sync.WaitGroup
	for _, letter := range "abcdef" {
		writers.Go(func() {
			if err := s.Update(t.Context(), add(string(letter))); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if got := slices.Sorted(slices.Values([]byte(read(t, s)))); string(got) != "abcdef" {
		t.Errorf("the secret holds %q", got)
	}
}

func TestALostResponseDoesNotRepeatTheEdit(t *testing.T) {
	var calls atomic.Int32
	aws, _ := localtest.AWS(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "secretsmanager:UpdateSecretVersionStage" && calls.Add(1)%2 == 1 {
			next.ServeHTTP(httptest.NewRecorder(), r)
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		next.ServeHTTP(w, r)
	})
	s := secret.New(aws.Config(), "s")
	for _, text := range []string{"a", "b", ""} {
		if err := s.Update(t.Context(), add(text)); err != nil {
			t.Fatal(err)
		}
	}
	if before, _, err := s.LastChange(t.Context()); read(t, s) != "ab" || string(before) != "a" || err != nil {
		t.Errorf("the secret went from %q to %q, %v", before, read(t, s), err)
	}
}

func TestAFirstWriteThatAnotherBuildsOnIsNotRepeated(t *testing.T) {
	var s *secret.Secret
	var puts atomic.Int32
	aws, _ := localtest.AWS(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(w, r) // the response waits in the server's buffer
		if call.Action == "secretsmanager:PutSecretValue" && puts.Add(1) == 1 {
			if err := s.Update(t.Context(), add("b")); err != nil {
				t.Error(err)
			}
		}
	})
	s = secret.New(aws.Config(), "s")
	if err := s.Update(t.Context(), add("a")); err != nil || read(t, s) != "ab" {
		t.Errorf("the secret holds %q, %v", read(t, s), err)
	}
}

func TestAValueThatIsTooBigIsRefused(t *testing.T) {
	aws, _ := localtest.AWS(t, nil)
	err := secret.New(aws.Config(), "s").Update(t.Context(), add(strings.Repeat("x", 65537)))
	if err == nil || !strings.Contains(err.Error(), "Secrets Manager holds 65536") {
		t.Errorf("got %v", err)
	}
}
