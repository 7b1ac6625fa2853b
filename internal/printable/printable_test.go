package printable

import "testing"

func TestEscapes(t *testing.T) {
	const text = "ação 'q' \x1b[2J\r\n\u202e\xff"
	if got, want := Line(text), `ação 'q' \x1b[2J\r\n\u202e\xff`; got != want {
		t.Errorf("Line = %s, want %s", got, want)
	}
	if got, want := Lines(text), `ação 'q' \x1b[2J\r`+"\n"+`\u202e\xff`; got != want {
		t.Errorf("Lines = %s, want %s", got, want)
	}
}
