package issuer_test

import (
	"testing"
	"testing/synctest"
	"time"

	"example.com/hookgate/internal/intake/gateway"
)

func TestALedgerThatHangsDelaysATokenByAtMostASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.seen = nil
		start := time.Now()
		r.Send(r.request("orders", gateway.TokenRequest)).Expect(200, "")
		if waited := time.Since(start); waited > time.Second {
			t.Errorf("the hub waited %s", waited)
		}
	})
}
