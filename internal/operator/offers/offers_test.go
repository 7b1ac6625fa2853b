package offers

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/operator/stack"
)

const logGroup = "receiver"

// A fixture is an emulated receiver's log, and a source whose handshakes offer keys.
type fixture struct {
	t      *testing.T
	aws    *emulator.Emulator
	source *sources.Source
}

func newFixture(t *testing.T) fixture {
	aws := emulator.Start(nil)
	t.Cleanup(aws.Close)
	return fixture{t: t, aws: aws, source: newSource(t, "notes", "a")}
}

// newSource returns a source whose sealingKey is a repetition of letter.
func newSource(t *testing.T, name, letter string) *sources.Source {
	t.Helper()
	var spec sources.Spec
	err := spec.UnmarshalJSON(fmt.Appendf(nil, `{"scheme": "notion", "sealingKey": %q,
		"token": {"type": "static", "in": "query", "name": "t", "keys": {"current": "0123456789abcdef"}}}`,
		strings.Repeat(letter, 32)))
	if err != nil {
		t.Fatal(err)
	}
	source, err := sources.New(name, spec, sources.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return source
}

// offer logs a handshake as the receiver does.
func (f fixture) offer(source *sources.Source, key string) {
	f.t.Helper()
	sealed, err := source.Seal(key)
	if err != nil {
		f.t.Fatal(err)
	}
	f.aws.Log(logGroup, fmt.Sprintf(`{"outcome":"handshake","source":%q,"sealed":%q}`, source.Name, sealed))
}

func (f fixture) expectKeys(since time.Time, want ...string) {
	f.t.Helper()
	s := stack.Local{Endpoint: f.aws.URL, Outputs: stack.Outputs{ReceiverLog: logGroup}}.Open()
	offers, err := Since(f.t.Context(), s, f.source, since)
	var keys []string
	for _, offer := range offers {
		keys = append(keys, offer.Key)
	}
	if err != nil || !slices.Equal(keys, want) {
		f.t.Errorf("got %q, %v, want %q", keys, err, want)
	}
}

func hourAgo() time.Time { return time.Now().Add(-time.Hour) }

func TestEachKeyIsListedOnceNewestFirst(t *testing.T) {
	f := newFixture(t)
	for _, key := range []string{"first", "second", "first", "third"} {
		f.offer(f.source, key)
	}
	f.expectKeys(hourAgo(), "third", "first", "second")
}

func TestOffersBeforeTheStartAreSkipped(t *testing.T) {
	f := newFixture(t)
	f.offer(f.source, "old")
	f.expectKeys(time.Now().Add(time.Hour))
}

func TestOffersThatTheSourceCannotDecryptAreSkipped(t *testing.T) {
	f := newFixture(t)
	f.offer(f.source, "ours")
	f.offer(newSource(t, "notes", "b"), "under another sealingKey")
	f.offer(newSource(t, "other", "a"), "for another source")
	f.aws.Log(logGroup, `{"outcome":"handshake","source":"notes"}`)
	f.expectKeys(hourAgo(), "ours")
}

func TestOnlyTheNewestTenAreListed(t *testing.T) {
	f := newFixture(t)
	for key := range strings.SplitSeq("abcdefghijkl", "") {
		f.offer(f.source, key)
	}
	f.expectKeys(hourAgo(), strings.Split("lkjihgfedc", "")...)
}

func TestAStackWithoutTheLogOutputIsOutdated(t *testing.T) {
	f := newFixture(t)
	_, err := Since(t.Context(), stack.Local{Endpoint: f.aws.URL}.Open(), f.source, hourAgo())
	if !errors.Is(err, stack.ErrOutdated) {
		t.Errorf("got %v", err)
	}
}
