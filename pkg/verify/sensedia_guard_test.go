package verify_test

import (
	"errors"
	"testing"

	"example.com/hookgate/pkg/verify"
)

func TestSensediaRefusesATokenThatNamesNoSubscriber(t *testing.T) {
	_, err := newVerifier(t, hub, pair).Verify(hubRequest(change{"sub": nil}))
	if !errors.Is(err, verify.ErrWrongSubject) {
		t.Errorf("got %v, want %v", err, verify.ErrWrongSubject)
	}
}
