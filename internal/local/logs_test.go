package local

import "testing"

func TestAnEntryIsFormattedForATerminal(t *testing.T) {
	for line, want := range map[string]string{
		`plain text`: "worker       plain text",
		`{"msg": "event", "outcome": "handled", "id": "e1", "ms": 3}`:     "worker       handled id=e1 3ms",
		`{"time": "now", "level": "INFO", "msg": "hi", "b": 2, "a": "x"}`: "worker       hi a=x b=2",
		`{"msg": "oops\ngoroutine 1:\nrecover()\npanic(1)\nhandle()"}`:    "worker       oops\n      panic(1)\n      handle()",
	} {
		got := ParseLogEntry("worker", nil, line).String()
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAwaitRemovesTheOldestMatch(t *testing.T) {
	var logs LogBuffer
	logs.Add(ParseLogEntry("receiver", nil, `{"msg": "delivery", "id": "a"}`))
	for _, id := range []string{"b", "c", "d"} {
		logs.Add(ParseLogEntry("worker", nil, `{"msg": "event", "id": "`+id+`"}`))
	}
	for _, step := range []struct{ id, want string }{{"c", "c"}, {"", "b"}, {"", "d"}} {
		got, err := logs.Await(t.Context(), "event", step.id)
		if err != nil || got.Field("id") != step.want {
			t.Errorf("Await(%q) = %s, %v, want the event %s", step.id, got, err, step.want)
		}
	}
}
