package event_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"example.com/hookgate/pkg/event"
)

var delivery = event.Delivery{
	Source: "jobs", Scheme: "qstash", ID: "msg_1", Nonce: "jwt_1",
	ReceivedAt: time.Date(2026, 12, 21, 15, 4, 5, 123e6, time.UTC),
	Method:     "POST", Path: "/resize", Query: "size=64",
	Headers: map[string]string{"content-type": "application/json", "upstash-retried": "0"},
}

func fetch(event.S3Object) ([]byte, error) { return []byte(`{"image": 7}`), nil }

func open(message string) (event.Event, error) {
	envelope, err := event.Decode([]byte(message))
	if err != nil {
		return event.Event{}, err
	}
	return envelope.Unwrap(fetch)
}

func sample(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile("testdata/v1-" + name + ".json")
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func validate(t *testing.T, message string) error {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile("envelope.schema.json")
	if err != nil {
		t.Fatal(err)
	}
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(message))
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

// The samples are frozen. If this test fails, fix the code and not the files.
func TestVersion1StillOpens(t *testing.T) {
	for name, body := range map[string]string{"text": `{"image": 7}`, "binary": "\x00\xff", "s3": `{"image": 7}`, "empty": ""} {
		got, err := open(sample(t, name))
		if err != nil || !reflect.DeepEqual(got.Delivery, delivery) || string(got.Body) != body {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
		if err := validate(t, sample(t, name)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAnEnvelopeFitsTheSchemaAndRoundTrips(t *testing.T) {
	for _, body := range []string{"", "<ação>\r\n", "\x00\ufffe\uffff\\\uffff", "\xff", "\xed\xa0\x80"} {
		message, err := event.Wrap(event.Event{Delivery: delivery, Body: []byte(body)}).Encode()
		if err := errors.Join(err, validate(t, message)); err != nil {
			t.Fatal(err)
		}
		if got, err := open(message); err != nil || !bytes.Equal(got.Body, []byte(body)) {
			t.Errorf("%q came back as %q, %v", body, got.Body, err)
		}
	}
}

func TestAnInvalidEnvelopeIsRefused(t *testing.T) {
	text := sample(t, "text")
	for message, want := range map[string]string{
		"SECRET":                 "not an envelope",
		"null":                   "not an envelope",
		`{"version": 2, "id":7}`: "version 2",
		`{"version": 1}`:         "lacks its source",
		strings.Replace(text, `"body"`, `"bodyBase64": "AA==", "body"`, 1): "more than one body",
	} {
		if _, err := open(message); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%.30s: got %v, want %q", message, err, want)
		}
		if validate(t, message) == nil {
			t.Errorf("%.30s: the schema allows it", message)
		}
	}
}

func TestABodyIsCheckedAgainstItsHash(t *testing.T) {
	for _, name := range []string{"text", "s3"} {
		_, err := open(strings.Replace(sample(t, name), `"bodySha256": "c`, `"bodySha256": "0`, 1))
		if err == nil || !strings.Contains(err.Error(), "does not match bodySha256") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestPermanent(t *testing.T) {
	wrapped := fmt.Errorf("step: %w", event.Permanent(os.ErrInvalid))
	if !event.IsPermanent(wrapped) || !errors.Is(wrapped, os.ErrInvalid) || event.IsPermanent(os.ErrInvalid) || event.Permanent(nil) != nil {
		t.Error("Permanent does not survive wrapping, hides its cause, or marks too much")
	}
}

func TestOriginalRemovesTheReplayAndTheDestination(t *testing.T) {
	want := event.Wrap(event.Event{Delivery: event.Delivery{Source: "jobs", ID: "msg_1"}, Body: []byte("{}")})
	e := want
	e.Replay, e.ReplayTo, e.ReplayAsNew, e.Destination = "replay_1", "shop", true, "shop"
	if got := e.Original(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
