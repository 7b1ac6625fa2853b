package secretdoc

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/platform/telemetry"
)

var errOutage = errors.New("outage")

// A fakeSecret is a secret whose document has one entry. The cache holds that entry's name.
type fakeSecret struct {
	cache *Cache[thing, string]
	text  string
	err   error
	delay time.Duration
	reads int
	log   strings.Builder
}

func (f *fakeSecret) store(name string) { f.text = `{"things": {"` + name + `": {}}}` }

func (f *fakeSecret) read(ctx context.Context) ([]byte, error) {
	f.reads++
	select {
	case <-time.After(f.delay):
		return []byte(f.text), f.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// withCache runs test with a fake clock, a TTL of one minute, and the entry "one" in the secret.
func withCache(t *testing.T, test func(*testing.T, *fakeSecret)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fakeSecret{}
		f.store("one")
		build := func(d *Document[thing]) *string { return &d.Names()[0] }
		f.cache = &Cache[thing, string]{Kind: &things, Build: build, Read: f.read, TTL: time.Minute, Log: telemetry.New(&f.log, "test")}
		test(t, f)
	})
}

// expect calls Get, and checks its result and the number of reads so far.
func (f *fakeSecret) expect(t *testing.T, want string, reads int) {
	t.Helper()
	got, err := f.cache.Get(t.Context())
	if err != nil {
		t.Fatalf("got %v, want %q", err, want)
	}
	if *got != want || f.reads != reads {
		t.Fatalf("got %q after %d reads, want %q after %d", *got, f.reads, want, reads)
	}
}

func (f *fakeSecret) expectError(t *testing.T, want error, reads int) {
	t.Helper()
	if _, err := f.cache.Get(t.Context()); !errors.Is(err, want) || f.reads != reads {
		t.Fatalf("got %v after %d reads, want %v after %d", err, f.reads, want, reads)
	}
}

func TestGetReadsAgainOnlyAfterTheTTL(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.expect(t, "one", 1)
		f.store("two")
		time.Sleep(59 * time.Second)
		f.expect(t, "one", 1)
		time.Sleep(time.Second)
		f.expect(t, "two", 2)
	})
}

func TestRereadIsRateLimited(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.expect(t, "one", 1)
		f.store("two")
		if f.cache.Reread(t.Context()) {
			t.Error("Reread read although the last Get had just read")
		}
		f.expect(t, "one", 1)
		if !f.cache.Reread(t.Context()) {
			t.Error("the first Reread did not read")
		}
		f.expect(t, "two", 2)

		time.Sleep(9 * time.Second)
		if f.cache.Reread(t.Context()) {
			t.Error("Reread read twice in ten seconds")
		}
		time.Sleep(time.Second)
		f.err = errOutage
		if f.cache.Reread(t.Context()) {
			t.Error("Reread reported a failed read as a success")
		}
		f.expect(t, "two", 3)
	})
}

func TestPreloadLeavesTheFirstRequestItsReread(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.cache.Preload(t.Context())
		f.expect(t, "one", 1)
		f.store("two")
		f.cache.Reread(t.Context())
		f.expect(t, "two", 2)
	})
}

func TestAStaleDocumentIsUsedForAnHourAndLogged(t *testing.T) {
	for name, test := range map[string]struct {
		text      string
		err, want error
	}{
		"an outage":       {"", errOutage, errOutage},
		"invalid JSON":    {"{", nil, ErrMisconfigured},
		"an empty secret": {"", nil, things.ErrBlank},
	} {
		t.Run(name, func(t *testing.T) {
			withCache(t, func(t *testing.T, f *fakeSecret) {
				f.expect(t, "one", 1)
				f.text, f.err = test.text, test.err
				time.Sleep(59 * time.Minute)
				f.expect(t, "one", 2)
				for _, want := range []string{`"level":"ERROR"`, `"msg":"things"`, `"outcome":"stale"`, "59m0s old", `"StaleSources":1`} {
					if !strings.Contains(f.log.String(), want) {
						t.Errorf("the log does not contain %s: %s", want, &f.log)
					}
				}

				time.Sleep(9 * time.Second)
				f.expect(t, "one", 2)
				time.Sleep(time.Second)
				f.expect(t, "one", 3)

				time.Sleep(50 * time.Second)
				f.expectError(t, test.want, 4)
				if got := f.cache.Cached(); got == nil || *got != "one" {
					t.Errorf("Cached returned %v, want the stale document", got)
				}
			})
		})
	}
}

func TestAnEmptyObjectDropsTheCachedDocument(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.expect(t, "one", 1)
		f.text = "{}"
		time.Sleep(time.Minute)
		f.expectError(t, things.ErrBlank, 2)
	})
}

func TestASlowReadIsAbandonedOnlyIfADocumentIsCached(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.delay = 2 * time.Second
		f.expect(t, "one", 1)
		f.store("two")
		time.Sleep(time.Minute)
		f.expect(t, "one", 2)
	})
}

func TestWithNoDocumentReadsBackOffAfterThreeFailures(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.err = errOutage
		for _, reads := range []int{1, 2, 3, 3, 3} {
			f.expectError(t, errOutage, reads)
		}
		f.err = nil
		time.Sleep(time.Second)
		f.expect(t, "one", 4)
	})
}

func TestGetReadAfterSeesEarlierChanges(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		expect := func(since time.Time, want string, wantCurrent bool, reads int) {
			t.Helper()
			got, isCurrent, err := f.cache.GetReadAfter(t.Context(), since)
			if err != nil {
				t.Fatal(err)
			}
			if *got != want || isCurrent != wantCurrent || f.reads != reads {
				t.Fatalf("got %q, %t after %d reads, want %q, %t after %d", *got, isCurrent, f.reads, want, wantCurrent, reads)
			}
		}
		f.expect(t, "one", 1)
		f.store("two")
		time.Sleep(time.Second)
		changedAt := time.Now()
		expect(changedAt, "two", true, 2)
		expect(changedAt, "two", true, 2)

		f.err = errOutage
		time.Sleep(time.Second)
		expect(time.Now(), "two", false, 3)
	})
}
