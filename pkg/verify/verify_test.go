package verify_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

func TestNewRefusesWhatWouldWeakenACheck(t *testing.T) {
	nine := verify.Keys{}
	for i := range 9 {
		nine[fmt.Sprint(i)] = currentKey
	}
	for _, test := range []struct {
		scheme verify.Scheme
		keys   verify.Keys
		option verify.Option
		want   string
	}{
		{nil, pair, at(now), "no scheme"},
		{verify.QStash{}, nil, at(now), "at least one key"},
		{verify.QStash{}, verify.Keys{"current": " \n"}, at(now), "at least one key"},
		{verify.QStash{}, verify.Keys{"current": "\x00"}, at(now), "is empty"},
		{verify.QStash{}, verify.Keys{"": currentKey}, at(now), "needs a label"},
		{verify.QStash{}, verify.Keys{currentKey: "current"}, at(now), "the wrong way round"},
		{verify.QStash{}, nine, at(now), "at most 8"},
		{verify.QStash{}, pair, verify.WithClock(nil), "clock"},
		{verify.QStash{}, pair, verify.WithLeeway(-time.Second), "leeway"},
		{verify.QStash{}, pair, verify.WithLeeway(2 * time.Hour), "leeway"},
		{hub, pair, verify.WithMaxAge(0), "maxAge"},
		{hub, verify.Keys{"current": "short"}, at(now), "32 to 255"},
		{verify.Sensedia{Issuer: "acme"}, pair, at(now), "Unchecked"},
	} {
		_, err := verify.New(test.scheme, test.keys, test.option)
		expectErrorText(t, err, test.want)
	}
}

func TestKeys(t *testing.T) {
	keys := verify.Keys{"next": nextKey, "a": nextKey, "unset": " ", "current": " " + currentKey + "\r\n"}
	if got, want := keys.Labels(), []string{"current", "a", "next"}; !slices.Equal(got, want) {
		t.Errorf("Labels() = %q, want %q", got, want)
	}
	if printed := fmt.Sprintf("%v %+v", keys, keys); strings.Contains(printed, "sig_") {
		t.Errorf("printing reveals a key: %s", printed)
	}
	_, err := newVerifier(t, verify.QStash{}, keys).Verify(qstashWith(nil))
	expectReason(t, err, "")
}
