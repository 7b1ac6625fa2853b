package main

import (
	"strings"
	"testing"

	"example.com/hookgate/pkg/event"
)

// These rows test the example cases. Change them when you change handle.
func TestHandle(t *testing.T) {
	for _, test := range []struct {
		source, body string
		permanent    string // a part of the error, or "" for success
	}{
		{"jobs", `{"image": 7}`, ""},
		{"orders", `{"order": 7}`, ""},
		{"jobs", `{"image": "seven"}`, "not a job"},
		{"orders", `not JSON`, "not an order"},
		{"refunds", `{}`, "no case for this source"},
	} {
		t.Run(test.source+" "+test.body, func(t *testing.T) {
			err := handle(t.Context(), event.Event{
				Delivery: event.Delivery{Source: test.source, ID: "msg_1"},
				Body:     []byte(test.body),
			})
			if test.permanent == "" && err != nil {
				t.Errorf("got %v, want success", err)
			}
			if test.permanent != "" && (!event.IsPermanent(err) || !strings.Contains(err.Error(), test.permanent)) {
				t.Errorf("got %v, want a permanent error about %q", err, test.permanent)
			}
		})
	}
}
