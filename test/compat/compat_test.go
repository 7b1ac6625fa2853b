package compat

import (
	"bytes"
	"strings"
	"testing"

	"example.com/hookgate/internal/intake/gateway"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/function"
	"example.com/hookgate/internal/operator/sender"
)

func TestEachReleaseWithTheCurrentCode(t *testing.T) {
	dir := t.TempDir()
	must(t, function.Build(t.Context(), dir,
		local.FunctionPrefix+"receiver", local.FunctionPrefix+"token-issuer", local.FunctionPrefix+"worker"))
	for _, commit := range []string{firstRelease, secondRelease} {
		t.Run(commit, func(t *testing.T) {
			b := buildRelease(t, commit, dir)
			for name, test := range map[string]func(*testing.T, *deployment){
				"each reads the other's envelopes and bodies": testEnvelopesAndBodies,
				"what the release marked done stays done":     testDoneMarkers,
				"a released envelope gets its type":           testEventTypes,
				"each accepts the other's tokens":             testTokens,
			} {
				t.Run(name, func(t *testing.T) { test(t, deploy(t, b, "eventbridge")) })
			}
			if commit == firstRelease {
				return
			}
			for name, test := range map[string]func(*testing.T, binaries){
				"a destination that had an event is skipped":       testDoneMarkersOfDestinations,
				"a forwarded event stays done":                     testForwardedEvents,
				"a replay stays done, and so does its dead letter": testReplays,
				"the history's records open":                       testHistoryRecords,
				"the local stack restores its state":               testLocalState,
			} {
				t.Run(name, func(t *testing.T) { test(t, b) })
			}
		})
	}
}

type releasePair struct{ writer, reader release }

func (d *deployment) bothOrders() []releasePair {
	return []releasePair{{d.old, d.current}, {d.current, d.old}}
}

func testEnvelopesAndBodies(t *testing.T, d *deployment) {
	for _, pair := range d.bothOrders() {
		for _, source := range []string{"jobs", "repo", "payments"} {
			for _, body := range []string{`{"a": "ação"}`, "\x00\xff", "", strings.Repeat("big ", 500_000)} {
				delivery := sender.Delivery{Body: []byte(body), ContentType: "application/octet-stream"}
				got := pair.reader.process(pair.writer.receive(pair.writer.sender(source), delivery))
				if len(got) != 1 || got[0].Source != source || !bytes.Equal(got[0].Body, delivery.Body) {
					t.Errorf("%s: a body of %d bytes did not arrive once and whole", source, len(body))
				}
			}
		}
	}
}

func testDoneMarkers(t *testing.T, d *deployment) {
	delivery := sender.Delivery{ID: "evt_1", Body: []byte(`{"id": "evt_1", "type": "paid"}`)}
	for _, source := range []string{"jobs", "repo", "payments", "orders"} {
		first := d.old.receive(d.old.sender(source), delivery)
		n := len(d.old.process(first))
		if n != 1 {
			t.Fatalf("%s: the release handled it %d times", source, n)
		}
		if d.current.process(first) != nil {
			t.Errorf("%s: the same message ran again", source)
		}
		if d.current.process(d.current.receive(d.current.sender(source), delivery)) != nil {
			t.Errorf("%s: the sender's retry ran again", source)
		}
	}

	otherHook := d.current.sender("repo")
	otherHook.URL += "/notify"
	if len(d.current.process(d.current.receive(otherHook, delivery))) != 1 {
		t.Error("the old done marker suppressed another hook's event")
	}
}

func testEventTypes(t *testing.T, d *deployment) {
	for source, want := range map[string]string{"repo": "push", "payments": "paid"} {
		delivery := sender.Delivery{Body: []byte(`{"id": "evt_1", "type": "paid"}`)}
		got := d.current.process(d.old.receive(d.old.sender(source), delivery))
		if len(got) != 1 || got[0].Type != want {
			t.Errorf("%s: got %+v, want the type %s", source, got, want)
		}
	}
}

func testTokens(t *testing.T, d *deployment) {
	for _, pair := range d.bothOrders() {
		from := pair.reader.sender("orders")
		from.TokenURL = pair.writer.sender("orders").TokenURL
		pair.reader.receive(from, sender.Delivery{Body: []byte("{}")})

		// A signed token request works only once, even if it is sent again to the other release.
		from.URL, from.Token = from.TokenURL, "unused"
		first, err := from.Request(t.Context(), sender.Delivery{Body: []byte(gateway.TokenRequest)})
		must(t, err)
		from.URL = pair.reader.sender("orders").TokenURL
		again, err := from.Request(t.Context(), sender.Delivery{Body: []byte(gateway.TokenRequest)})
		must(t, err)
		again.Header = first.Header
		response, err := sender.Do(first)
		if err != nil || !response.OK() {
			t.Errorf("the first request got %s, %v", response, err)
		}
		response, err = sender.Do(again)
		if err != nil || response.Body != `{"error":"replayed"}` {
			t.Errorf("the repeated request got %s, %v", response, err)
		}
	}
}
