package token

import (
	"encoding/base64"
	"errors"
	"net/url"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/pkg/verify"
)

const (
	mintKey = "mint-key-0123456789-0123456789-abcd"
	// frozen is for "orders", and expires an hour after start. Every release
	// must accept it.
	frozen = "++++////AQJrSeAQHDYvGrKNY8+z1h2XqVg+ljcGQgM="
)

var start = time.Unix(1_800_000_000, 0)

func dynamic(after time.Duration) *Dynamic {
	return &Dynamic{
		Source: "orders", Keys: verify.Keys{"current": mintKey}, TTL: time.Hour, Leeway: 30 * time.Second,
		Now: func() time.Time { return start.Add(after) },
	}
}

func TestATokenLastsItsTTLAndTheLeeway(t *testing.T) {
	minted := dynamic(-time.Millisecond).Mint()
	if raw, err := base64.StdEncoding.DecodeString(minted); err != nil || len(raw) != 32 || minted == dynamic(-time.Millisecond).Mint() {
		t.Errorf("%s is not 32 fresh bytes in Base64", minted)
	}
	for _, token := range []string{minted, frozen} {
		for after, want := range map[time.Duration]error{0: nil, time.Hour + 29*time.Second: nil, time.Hour + 30*time.Second: ErrExpired} {
			if err := dynamic(after).Check(token); !errors.Is(err, want) {
				t.Errorf("after %s: got %v, want %v", after, err, want)
			}
		}
	}
}

func TestATokenWithAnyBitChangedIsRefused(t *testing.T) {
	for bit := range 256 {
		raw, _ := base64.StdEncoding.DecodeString(frozen)
		raw[bit/8] ^= 1 << (bit % 8)
		if err := dynamic(0).Check(base64.StdEncoding.EncodeToString(raw)); !errors.Is(err, ErrBad) {
			t.Errorf("bit %d: got %v", bit, err)
		}
	}
}

func TestATokenBelongsToItsSourceAndKey(t *testing.T) {
	other, rotated, revoked := dynamic(0), dynamic(0), dynamic(0)
	other.Source = "refunds"
	rotated.Keys = verify.Keys{"current": "a new key", "previous": mintKey}
	revoked.Keys = verify.Keys{"current": "a new key", "previous": ""}
	for d, want := range map[*Dynamic]error{other: ErrBad, rotated: nil, revoked: ErrBad} {
		if err := d.Check(frozen); !errors.Is(err, want) {
			t.Errorf("%s with %v: got %v, want %v", d.Source, d.Keys, err, want)
		}
	}
}

func TestTokensAreReadLeniently(t *testing.T) {
	static, err := NewStatic(verify.Keys{"current": frozen})
	if err != nil {
		t.Fatal(err)
	}
	location := Location{InQuery: true, Name: "t"}
	for _, spelling := range []string{
		frozen, url.QueryEscape(frozen), strings.TrimRight(frozen, "="), "Bearer+" + frozen, "bearer%20" + url.QueryEscape(frozen),
	} {
		presented := location.Find(nil, "a=1&t="+spelling)
		if err := errors.Join(static.Check(presented), dynamic(0).Check(presented)); err != nil {
			t.Errorf("%s: %v", spelling, err)
		}
	}
	for _, wrong := range []string{"", "=", "Bearer ", frozen[:42], frozen + "x"} {
		if err := static.Check(wrong); !errors.Is(err, ErrBad) {
			t.Errorf("%q: got %v", wrong, err)
		}
	}
}

func TestStripLeavesTheRestOfTheQueryAsSent(t *testing.T) {
	if got, want := (Location{InQuery: true, Name: "t"}).Strip("t=1&b=%7e+&%74=2&tt=3&t"), "b=%7e+&tt=3"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
