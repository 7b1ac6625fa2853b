package search

import (
	"slices"
	"testing"

	"example.com/hookgate/internal/store/history"
)

func TestAnEventThatStaysUnreadableIsSkippedWithAWarning(t *testing.T) {
	var warnings []string
	w := Watch{search: Search{Warn: func(err error) { warnings = append(warnings, err.Error()) }}}
	w.pending = []pendingChange{{Change: history.Change{Summary: history.Summary{ID: "evt_1"}}}}
	var visits int
	for ; w.polls < 1000; w.polls++ {
		_, err := w.visitPending(t.Context(), func(history.Change) error {
			visits++
			return ErrUnreadable
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	want := []string{"evt_1 is put off, since it cannot be read", "evt_1 is skipped, since it cannot be read"}
	if visits != maxReadAttempts || len(w.pending) > 0 || !slices.Equal(warnings, want) {
		t.Errorf("after %d visits, %d are pending, with the warnings %q", visits, len(w.pending), warnings)
	}
}
