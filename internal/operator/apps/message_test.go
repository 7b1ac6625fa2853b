package apps

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/pkg/event"
)

func TestAStoredEventIsFilteredAndTransformedAsInTheWorker(t *testing.T) {
	f := newFixture(t)
	for name, c := range map[string]struct {
		source, eventType, filter, transform string
		providesReply, isFiltered            bool
		want                                 string // part of the body or of the error
	}{
		"unchanged":        {"shop", "paid", "true", "", false, false, `{"n":1}`},
		"transformed":      {"shop", "paid", "true", "{m: .n}", false, false, `{"m":1}`},
		"another source":   {"chat", "paid", "true", "", false, true, "its sources do not include chat"},
		"another type":     {"shop", "sent", "true", "", false, true, `leave the type "sent" out`},
		"filtered":         {"shop", "paid", "false", "", false, true, "nothing would be sent"},
		"failed transform": {"shop", "paid", "true", "error", false, false, "would be a dead letter"},
		"reply":            {"chat", "sent", "false", "{m: .n}", true, false, `{"m":1}`},
		"failed reply":     {"shop", "paid", "true", "error", true, false, "502 no_reply"},
	} {
		spec := newSpec()
		spec.Sources = []string{"shop"}
		spec.Types = []string{"paid"}
		spec.Filter = &c.filter
		if c.transform != "" {
			spec.Transform = &c.transform
		}
		d, err := destinations.New("app", spec)
		f.must(err)
		delivery := event.Delivery{Source: c.source, ID: "1", Type: c.eventType}
		envelope := event.Wrap(event.Event{Delivery: delivery, Body: []byte(`{"n":1}`)})
		if c.providesReply {
			envelope.Reply = &event.Replier{Destination: "app"}
		}

		m, err := MessageFor(t.Context(), f.stack, d, envelope)
		got := fmt.Sprintf("%s %v", m.Body, err)
		if !strings.Contains(got, c.want) || errors.Is(err, ErrFiltered) != c.isFiltered {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestASampleHasTheTypeHeaderOfTheSenderThatItIsSignedAs(t *testing.T) {
	spec := newSpec()
	spec.Sources = []string{"repo"}
	spec.SignAs = &destinations.SignAs{Scheme: "github"}
	d, err := destinations.New("app", spec)
	if err != nil {
		t.Fatal(err)
	}
	if got := Sample(d).Headers["x-github-event"]; got != SampleType {
		t.Errorf("the type header is %q", got)
	}
}
