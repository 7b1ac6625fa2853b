package history

import "testing"

func TestAnOldRecordHasAStatusAtTheDestinationsOfItsAttempts(t *testing.T) {
	r := Record{Summary: Summary{Status: Dead}, Detail: Detail{Attempts: []Attempt{
		{Destination: "app", Error: "down"}, {Destination: "audit", Error: "down"}, {Destination: "app"}, {Destination: "audit", Error: "gone"},
	}}}
	for name, want := range map[string]Status{"app": Handled, "audit": Dead, "other": ""} {
		if got := r.StatusAt(name); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
	if got := r.CauseAt("audit"); got != "gone" {
		t.Errorf("the cause is %q", got)
	}
}
