package msggroup

import (
	"strings"
	"testing"

	"example.com/hookgate/pkg/event"
)

func TestEveryMessageGetsAGroupThatSQSAccepts(t *testing.T) {
	longest := strings.Repeat("a", 128)
	for _, test := range []struct{ source, replay, want string }{
		{"jobs", "", "jobs"},
		{"jobs", "replay_1", "jobs.replay"},
		{longest, "", longest},
		{longest, "replay_1", ".unknown"},
		{"", "", ".unknown"},
		{"", "replay_1", ".unknown"},
		{"two words", "", ".unknown"},
		{"café", "", ".unknown"},
	} {
		got := Of(event.Envelope{Delivery: event.Delivery{Source: test.source, Replay: test.replay}})
		if got != test.want {
			t.Errorf("%+v: got %q", test, got)
		}
	}
}
