package history

import (
	"strings"
	"testing"
	"time"

	"example.com/hookgate/pkg/event"
)

// step returns a report made at that second. Its results are written as "destination:outcome".
func step(second int64, replay string, results ...string) Report {
	report := Report{Envelope: event.Envelope{Delivery: event.Delivery{Replay: replay}}}
	for _, text := range results {
		destination, outcome, _ := strings.Cut(text, ":")
		report.Results = append(report.Results, Result{Destination: destination, Outcome: Outcome(outcome), At: time.Unix(second, 0)})
	}
	return report
}

func last(r Report) Report                      { r.Final = true; return r }
func matching(r Report, names ...string) Report { r.Matching = names; return r }
func ownQueue(r Report) Report                  { r.Envelope.Destination = r.Results[0].Destination; return r }

func TestTheStatusThatReportsLeadTo(t *testing.T) {
	for name, test := range map[string]struct {
		reports    []Report
		want       Status
		duplicates int
	}{
		"a slow report undoes nothing":              {[]Report{step(2, "", ":delivered"), step(1, "", ":rejected")}, Handled, 0},
		"a duplicate that fails undoes nothing":     {[]Report{step(1, "", ":delivered"), last(step(2, "", ":blocked"))}, Handled, 0},
		"a failure that is written first is undone": {[]Report{step(2, "", ":blocked"), step(1, "", ":delivered")}, Handled, 0},
		"a duplicate shows a write that was lost":   {[]Report{step(1, "", ":rejected"), step(2, "", ":duplicate")}, Handled, 1},
		"a duplicate does not hide a failed replay": {[]Report{step(1, "", ":delivered"), last(step(2, "r", ":rejected")), step(3, "", ":duplicate")}, Dead, 1},
		"a later replay fixes a failed one":         {[]Report{last(step(1, "r", "a:rejected")), step(2, "s", "a:delivered")}, Handled, 0},
		"a finished replay fails on its retry":      {[]Report{step(1, "r", "a:delivered"), step(2, "r", "a:blocked"), step(3, "r", "a:duplicate")}, Handled, 1},
		"a duplicate of a filtered event":           {[]Report{step(1, "", "a:left out"), step(2, "", "a:left out")}, Filtered, 1},
		"a delivered event is left out":             {[]Report{step(1, "", "a:delivered"), step(2, "", "a:left out"), step(3, "r", "a:left out")}, Handled, 0},
		"a filtered replay of a dead event":         {[]Report{last(step(1, "", "a:rejected")), step(2, "r", "a:left out")}, Dead, 0},
		"a replay to one of two":                    {[]Report{last(step(1, "", "a:rejected", "b:rejected")), matching(step(2, "r", "a:delivered"), "a", "b")}, Dead, 0},
		"a replay to an unrelated destination":      {[]Report{step(1, "", ":blocked"), step(2, "r", "other:delivered")}, Retrying, 0},
		"a replay to the only match":                {[]Report{last(step(1, "", ":blocked")), matching(step(2, "r", "a:delivered"), "a")}, Handled, 0},
		"a replay to one of two new matches":        {[]Report{last(step(1, "", ":blocked")), matching(step(2, "r", "a:delivered"), "a", "b")}, Dead, 0},
		"a failing destination is removed":          {[]Report{step(1, "", "a:delivered", "b:rejected"), step(2, "", "a:duplicate")}, Handled, 1},
		"the last attempt fails early":              {[]Report{step(1, "", "a:delivered", "b:rejected"), last(step(2, "", ":blocked"))}, Dead, 0},
		"one destination is deferred":               {[]Report{step(1, "", "a:delivered", "b:deferred")}, Waiting, 0},
		"a hand-over is written late":               {[]Report{ownQueue(step(2, "", "a:rejected")), step(1, "", "a:handed over")}, Retrying, 0},
		"a duplicate does not end a wait":           {[]Report{step(1, "", "a:handed over"), step(2, "", "a:left out"), step(3, "", "b:delivered")}, Waiting, 0},
		"a duplicate in two queues counts once": {[]Report{
			step(1, "", "a:handed over", "b:handed over"), ownQueue(step(2, "", "a:duplicate")), ownQueue(step(2, "", "b:duplicate")),
		}, Handled, 1},
	} {
		var r Record
		for _, report := range test.reports {
			r.add(report, time.Now())
		}
		if r.Status != test.want || r.Duplicates != test.duplicates {
			t.Errorf("%s: got %s with %d duplicates, from %+v", name, r.Status, r.Duplicates, r.Runs)
		}
	}
}

func TestARecordWithNoRunsKeepsItsMeaning(t *testing.T) {
	oneOfTwo := Detail{LegacyStatus: Dead, Attempts: []Attempt{{Destination: "a"}, {Destination: "b", Error: "no"}}}
	bothFailed := Detail{LegacyStatus: Dead, DecidedAt: time.Unix(1, 0), Attempts: append(oneOfTwo.Attempts[:2:2], Attempt{Destination: "b", Replay: "q", Error: "no"})}
	failedReplay := Detail{LegacyStatus: Handled, DecidedAt: time.Unix(1, 0), Attempts: []Attempt{{}, {Replay: "r", Error: "no"}}}
	for name, test := range map[string]struct {
		status Status
		detail Detail
		report Report
		want   Status
	}{
		"filtered, and a duplicate finds its done marker": {Filtered, Detail{}, step(2, "", "a:event done"), Filtered},
		"handled, and a duplicate is left out":            {Handled, Detail{}, step(2, "", "a:left out"), Handled},
		"retrying, and its done marker is found":          {Retrying, Detail{}, matching(step(2, "", "a:event done"), "a"), Handled},
		"dead at b, and replayed to a":                    {Dead, oneOfTwo, matching(step(2, "r", "a:delivered"), "a", "b"), Dead},
		"dead at b, and replayed to b":                    {Dead, oneOfTwo, matching(step(2, "r", "b:delivered"), "a", "b"), Handled},
		"b is replayed to a second time":                  {Dead, bothFailed, matching(step(2, "r", "b:delivered"), "a", "b"), Handled},
		"a duplicate after a failed replay":               {Dead, failedReplay, step(2, "", ":duplicate"), Dead},
		"that replay is redriven":                         {Dead, failedReplay, step(2, "r", ":delivered"), Handled},
	} {
		r := Record{Summary: Summary{Status: test.status}, Detail: test.detail}
		r.add(test.report, time.Now())
		if r.Status != test.want {
			t.Errorf("%s: got %s, from %+v", name, r.Status, r.Runs)
		}
	}
}

func TestARecordKeepsTheRunsOfTheLastReplays(t *testing.T) {
	var r Record
	r.add(last(step(1, "", "a:rejected")), time.Now())
	for i := range 3 * maxReplays {
		r.add(step(int64(2+i), strings.Repeat("r", 1+i), "a:left out"), time.Now())
	}
	if len(r.Runs) != 1+maxReplays || r.Status != Dead {
		t.Errorf("got %s, from %+v", r.Status, r.Runs)
	}
}
