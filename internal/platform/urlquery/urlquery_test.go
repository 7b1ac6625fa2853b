package urlquery

import (
	"slices"
	"testing"
)

func TestFieldsKeepsOrderRepeatsAndInvalidEscapes(t *testing.T) {
	var got [][2]string
	for name, value := range Fields("b=1+2&&a%20b=%3D=&rate=100%&b") {
		got = append(got, [2]string{name, value})
	}
	want := [][2]string{{"b", "1 2"}, {"a b", "=="}, {"rate", "100%"}, {"b", ""}}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
