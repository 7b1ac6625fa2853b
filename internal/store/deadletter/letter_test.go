package deadletter

import "testing"

func TestALetterIsFoundByAPastedID(t *testing.T) {
	letter := Letter{MessageID: "m-1"}
	letter.Envelope.ID = "evt_1"
	for id, want := range map[string]bool{"evt_1": true, " evt_1\r\n": true, "\tm-1 ": true, "evt_": false, " ": false} {
		if letter.HasID(id) != want {
			t.Errorf("%q: want %v", id, want)
		}
	}
	if (Letter{MessageID: "m-2"}).HasID(" ") {
		t.Error("a blank id finds a letter that has no envelope")
	}
}
