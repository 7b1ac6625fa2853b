package bus

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/local/localtest"
	"example.com/hookgate/internal/store/bodies"
	"example.com/hookgate/pkg/event"
)

type entry struct{ Source, DetailType, Detail string }

func newBus(t *testing.T, response string) (*Bus, <-chan entry) {
	published := make(chan entry, 1)
	aws, resources := localtest.AWS(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action != "events:PutEvents" {
			next.ServeHTTP(w, r)
			return
		}
		var in struct{ Entries [1]entry }
		_ = json.Unmarshal(emulator.PeekBody(r), &in)
		published <- in.Entries[0]
		_, _ = io.WriteString(w, response)
	})
	return New(aws.Config(), resources.Bus, bodies.New(aws.Config(), resources.Bucket)), published
}

func TestEntriesStayUnderTheLimit(t *testing.T) {
	bus, published := newBus(t, `{}`)
	for size, inS3 := range map[int]bool{250_000: false, 256_000: true} {
		if err := bus.Publish(t.Context(), event.Event{Delivery: event.Delivery{Source: "jobs", ID: "a"}, Body: []byte(strings.Repeat("x", size))}); err != nil {
			t.Fatal(err)
		}
		got := <-published
		envelope, err := event.Decode([]byte(got.Detail))
		if err != nil || got.Source != "hookgate" || got.DetailType != "jobs" || (envelope.S3 != nil) != inS3 {
			t.Fatalf("%d bytes: got %s/%s, bodyS3 %v, error %v", size, got.Source, got.DetailType, envelope.S3, err)
		}
		if e, err := bus.bodies.Unpack(t.Context(), envelope); err != nil || len(e.Body) != size {
			t.Errorf("%d bytes came back as %d, %v", size, len(e.Body), err)
		}
	}
}

func TestARefusedEntryIsAFailure(t *testing.T) {
	bus, _ := newBus(t, `{"FailedEntryCount": 1, "Entries": [{"ErrorCode": "ThrottlingException"}]}`)
	if err := bus.Publish(t.Context(), event.Event{}); err == nil || !strings.Contains(err.Error(), "ThrottlingException") {
		t.Errorf("got %v", err)
	}
}
