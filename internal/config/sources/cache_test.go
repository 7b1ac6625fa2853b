package sources

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/platform/telemetry"
	"example.com/hookgate/pkg/verify"
)

var errOutage = errors.New("outage")

type fakeSecret struct {
	text  string
	err   error
	hang  bool
	reads int
	log   strings.Builder
	cache *Cache
}

func (f *fakeSecret) holds(key string) {
	f.text = `{"sources": {"jobs": {"scheme": "qstash", "keys": {"current": "` + key + `"}}}}`
}

// withCache runs test with a fake clock.
func withCache(t *testing.T, test func(*testing.T, *fakeSecret)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fakeSecret{}
		f.holds("one")
		f.cache = NewCache(func(ctx context.Context) ([]byte, error) {
			f.reads++
			if f.hang {
				<-ctx.Done()
				return nil, ctx.Err()
			}
			return []byte(f.text), f.err
		}, time.Minute, telemetry.New(&f.log, "test"))
		test(t, f)
	})
}

// expect simulates a request signed with key, and checks its error and the number of reads so far.
func (f *fakeSecret) expect(t *testing.T, key string, want error, reads int) {
	t.Helper()
	try := func() error {
		s, err := f.cache.Find(t.Context(), "jobs")
		if err == nil && s.Spec.Keys.LabelOf(key) == "" {
			return verify.ErrBadSignature
		}
		return err
	}
	err := try()
	if MayBeOutdated(err) && f.cache.Reread(t.Context()) {
		err = try()
	}
	if !errors.Is(err, want) || f.reads != reads {
		t.Fatalf("got %v after %d reads, want %v after %d", err, f.reads, want, reads)
	}
}

func TestTheDocumentIsCachedForItsTTL(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.expect(t, "one", nil, 1)
		f.holds("two")
		time.Sleep(59 * time.Second)
		f.expect(t, "one", nil, 1)
		time.Sleep(time.Second)
		f.expect(t, "one", verify.ErrBadSignature, 2)
	})
}

func TestAnUnknownKeyTriggersOneRereadInTenSeconds(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.expect(t, "one", nil, 1)
		f.holds("two")
		f.expect(t, "two", nil, 2)
		f.holds("three")
		time.Sleep(9 * time.Second)
		f.expect(t, "three", verify.ErrBadSignature, 2)
		time.Sleep(time.Second)
		f.expect(t, "three", nil, 3)
	})
}

func TestTheFirstRequestUsesThePreloadedDocument(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.cache.Preload(t.Context())
		f.expect(t, "one", nil, 1)
	})
}

func TestTheFirstRequestFindsAKeyNewerThanThePreloadedDocument(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.cache.Preload(t.Context())
		f.holds("two")
		f.expect(t, "two", nil, 2)
	})
}

func TestAFailedPreloadDoesNotDelayLaterReads(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.err = errOutage
		f.cache.Preload(t.Context())
		f.expect(t, "one", errOutage, 2)
		f.expect(t, "one", errOutage, 3)
		f.err = nil
		f.expect(t, "one", nil, 4)
	})
}

func TestANewSourceIsFoundImmediately(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.text = `{"sources": {}}`
		f.expect(t, "one", ErrUnknown, 1)
		f.holds("one")
		f.expect(t, "one", nil, 2)
	})
}

func TestAStaleDocumentIsUsedForAnHour(t *testing.T) {
	for name, test := range map[string]struct {
		fault func(*fakeSecret)
		after error
	}{
		"an error": {func(f *fakeSecret) { f.err = errOutage }, errOutage},
		"not JSON": {func(f *fakeSecret) { f.text = "{" }, ErrMisconfigured},
		"emptied":  {func(f *fakeSecret) { f.text = "" }, ErrMisconfigured},
	} {
		t.Run(name, func(t *testing.T) {
			withCache(t, func(t *testing.T, f *fakeSecret) {
				f.expect(t, "one", nil, 1)
				test.fault(f)
				time.Sleep(59 * time.Minute)
				f.expect(t, "one", nil, 2)
				f.expect(t, "one", nil, 2)
				if log := f.log.String(); !strings.Contains(log, `"level":"ERROR"`) || !strings.Contains(log, "59m0s old") {
					t.Errorf("the log does not report the stale document: %s", log)
				}
				time.Sleep(time.Minute)
				f.expect(t, "one", test.after, 3)
			})
		})
	}
}

func TestStoringAnEmptyObjectRevokesTheOldKeys(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.expect(t, "one", nil, 1)
		f.text = "{}"
		time.Sleep(time.Minute)
		f.expect(t, "one", errBlank, 2)
	})
}

func TestASlowRereadIsAbandoned(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		f.expect(t, "one", nil, 1)
		f.hang = true
		time.Sleep(time.Minute)
		f.expect(t, "one", nil, 2)
	})
}

func TestWithNoDocumentReadsBackOffAndRecover(t *testing.T) {
	withCache(t, func(t *testing.T, f *fakeSecret) {
		const eagerReads = 3
		f.text = ""
		for i := range 50 {
			f.expect(t, "one", errBlank, min(i+1, eagerReads))
		}
		f.holds("one")
		time.Sleep(time.Second)
		f.expect(t, "one", nil, eagerReads+1)
	})
}
