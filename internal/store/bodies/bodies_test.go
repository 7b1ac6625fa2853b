package bodies_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
)

const limit = 1000

func newStore(t *testing.T, intercept emulator.Interceptor) *bodies.Store {
	aws, resources := localtest.AWS(t, intercept)
	return bodies.New(aws.Config(), resources.Bucket)
}

func eventWith(body string) event.Event {
	return event.Event{Delivery: event.Delivery{Source: "jobs", ID: "msg_1"}, Body: []byte(body)}
}

func decode(t *testing.T, message string, err error) event.Envelope {
	t.Helper()
	if err != nil || len(message) > limit {
		t.Fatalf("got a message of %d bytes, and %v", len(message), err)
	}
	envelope, err := event.Decode([]byte(message))
	if err != nil {
		t.Fatal(err)
	}
	return envelope
}

func TestABodyMovesToS3OnlyIfItsMessageIsOverTheLimit(t *testing.T) {
	store := newStore(t, nil)
	oneByte, _ := event.Wrap(eventWith("x")).Encode()
	largest := limit - len(oneByte) + 1
	for name, test := range map[string]struct {
		body string
		inS3 bool
	}{
		"empty":                 {"", false},
		"exactly at the limit":  {strings.Repeat("x", largest), false},
		"one byte over":         {strings.Repeat("x", largest+1), true},
		"over once escaped":     {strings.Repeat(`"`, largest), true},
		"over once in base64":   {strings.Repeat("\xff", largest-20), true},
		"larger than the limit": {strings.Repeat("x", 5*limit), true},
	} {
		t.Run(name, func(t *testing.T) {
			e := eventWith(test.body)
			message, err := store.Pack(t.Context(), e, limit)
			packed := decode(t, message, err)
			message, err = store.Repack(t.Context(), event.Wrap(e), limit)
			repacked := decode(t, message, err)
			shrunk, err := store.Shrink(t.Context(), event.Wrap(e), limit)
			if err != nil {
				t.Fatal(err)
			}

			for method, envelope := range map[string]event.Envelope{"Pack": packed, "Repack": repacked, "Shrink": shrunk} {
				if (envelope.S3 != nil) != test.inS3 {
					t.Fatalf("%s: bodyS3 is %v", method, envelope.S3)
				}
				if test.inS3 && envelope.S3.Key != "jobs/"+envelope.BodySHA256 {
					t.Errorf("%s: the object's key is %q", method, envelope.S3.Key)
				}
				got, err := store.Unpack(t.Context(), envelope)
				if err != nil || string(got.Body) != test.body {
					t.Errorf("%s: %d bytes came back as %d: %v", method, len(test.body), len(got.Body), err)
				}
			}
		})
	}
}

func TestAnEnvelopeThatIsTooBigWithoutItsBodyIsRefused(t *testing.T) {
	store := newStore(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "s3:PutObject" {
			t.Error("the body was stored")
		}
		next.ServeHTTP(w, r)
	})
	e := eventWith("{}")
	e.Query = strings.Repeat("q", limit)
	if _, err := store.Pack(t.Context(), e, limit); !errors.Is(err, bodies.ErrEnvelopeTooBig) {
		t.Errorf("Pack: got %v", err)
	}
	inS3 := event.Envelope{Delivery: e.Delivery, S3: &event.S3Object{Bucket: "b", Key: "k"}}
	if _, err := store.Repack(t.Context(), inS3, limit); !errors.Is(err, bodies.ErrEnvelopeTooBig) {
		t.Errorf("Repack: got %v", err)
	}
}

func TestPackFailsIfTheBodyCannotBeStored(t *testing.T) {
	store := newStore(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "s3:PutObject" {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
	message, err := store.Pack(t.Context(), eventWith(strings.Repeat("x", limit)), limit)
	if message != "" || err == nil || !strings.Contains(err.Error(), "store the body") {
		t.Errorf("got %q, %v", message, err)
	}
}

func TestABodyThatIsMissingOrDoesNotMatchItsHash(t *testing.T) {
	store := newStore(t, nil)
	original := event.Wrap(eventWith(strings.Repeat("x", limit)))
	stored, err := store.Shrink(t.Context(), original, limit)
	if err != nil {
		t.Fatal(err)
	}

	altered := original
	altered.Text = strings.Repeat("y", limit)
	_, err = store.Shrink(t.Context(), altered, limit)
	if err == nil || !strings.Contains(err.Error(), "does not match bodySha256") {
		t.Errorf("an altered body: got %v", err)
	}
	if _, err := store.Unpack(t.Context(), stored); err != nil {
		t.Errorf("the altered body has replaced the original: %v", err)
	}

	stored.S3.Key = "jobs/expired"
	if _, err := store.Unpack(t.Context(), stored); !errors.Is(err, bodies.ErrGone) {
		t.Errorf("a missing object: got %v", err)
	}
}
