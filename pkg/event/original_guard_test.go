package event_test

import (
	"reflect"
	"testing"

	"example.com/hookgate/pkg/event"
)

func TestOriginalRemovesTheReplayAndTheDestination(t *testing.T) {
	want := event.Wrap(event.Event{Delivery: event.Delivery{Source: "jobs", ID: "msg_1"}, Body: []byte("{}")})
	e := want
	e.Replay, e.ReplayTo, e.ReplayAsNew, e.Destination = "replay_1", "shop", true, "shop"
	if got := e.Original(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
