package ledger

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/hookgate/internal/local/emulator"
	"example.com/hookgate/internal/store/dedupe"
)

func failReads(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
	if call.Action == "dynamodb:GetItem" {
		w.WriteHeader(http.StatusForbidden)
		return
	}
	next.ServeHTTP(w, r)
}

func expectErrorText(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want %q", err, want)
	}
}

func TestThereIsNoLeaseIfARelatedMarkerCannotBeRead(t *testing.T) {
	r := newRig(t, failReads)
	r.must(r.lease(first, nil).MarkDone(t.Context()))
	_, err := r.Lease(t.Context(), dedupe.KeysOf(first), "shop", r.now.Add(time.Minute))
	expectErrorText(t, err, "read the ledger")
}

func TestThereIsNoLeaseIfItsHolderReleasesItJustAfterOurWriteIsRefused(t *testing.T) {
	held := make(chan *Lease, 1)
	r := newRig(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "dynamodb:GetItem" && len(held) > 0 {
			if err := (<-held).Release(t.Context()); err != nil {
				t.Error(err)
			}
		}
		next.ServeHTTP(w, r)
	})
	held <- r.lease(first, nil)
	r.lease(first, ErrLeased)
	r.lease(first, nil)
}

func TestMarkDoneReportsThatAReplaysOwnMarkerFailed(t *testing.T) {
	r := newRig(t, func(_ emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		body := string(emulator.PeekBody(r))
		if strings.Contains(body, "#replay#") && strings.Contains(body, `"done"`) {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
	replay := first
	replay.Replay = "replay_1"
	expectErrorText(t, r.lease(replay, nil).MarkDone(t.Context()), "mark the event done")
	r.lease(first, ErrDone)
}

// The worker deletes a message whose nonce is reused, so an outage must not look like that.
func TestANonceThatCannotBeReadIsAnErrorAndNotAReuse(t *testing.T) {
	r := newRig(t, failReads)
	e := first
	e.Nonce = "jwt_1"
	_, err := r.ClaimNonce(t.Context(), e)
	r.must(err)

	e.IDPlace, e.SchemeID, e.ID = "json:id", e.ID, "7" // the source's id setting has changed
	_, err = r.ClaimNonce(t.Context(), e)
	expectErrorText(t, err, "read the ledger")
}

// An eventually consistent read could miss a done marker that was just written.
func TestTheLedgersReadsAreStronglyConsistent(t *testing.T) {
	reads := make(chan string, 1)
	r := newRig(t, func(call emulator.Call, w http.ResponseWriter, r *http.Request, next http.Handler) {
		if call.Action == "dynamodb:GetItem" && len(reads) == 0 {
			reads <- string(emulator.PeekBody(r))
		}
		next.ServeHTTP(w, r)
	})
	r.leaseFor("shop", first, nil)
	close(reads)
	if read := <-reads; !strings.Contains(read, `"ConsistentRead":true`) {
		t.Errorf("the read is %q", read)
	}
}

func TestADoneMarkerLastsAsLongAsSQSKeepsAMessage(t *testing.T) {
	r := newRig(t, nil)
	r.must(r.lease(first, nil).MarkDone(t.Context()))
	r.now = r.now.Add(14 * 24 * time.Hour)
	r.lease(first, ErrDone)
}
