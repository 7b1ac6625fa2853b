package inspector

import (
	"slices"
	"time"

	"example.com/hookgate/internal/store/history"
)

const barCount = 60

// barIntervals are the periods that one bar can cover, shortest first.
var barIntervals = []struct {
	length time.Duration
	name   string
}{
	{time.Second, "second"}, {10 * time.Second, "10 seconds"}, {time.Minute, "minute"}, {5 * time.Minute, "5 minutes"},
	{15 * time.Minute, "15 minutes"}, {time.Hour, "hour"}, {6 * time.Hour, "6 hours"}, {24 * time.Hour, "day"},
}

// A chart is a histogram of events by arrival time.
type chart struct {
	Bars           [barCount]bar
	Interval       string
	End            time.Time
	Events, Failed int
	Tallest        int
	HasOlder       bool // Older events match the filter too, but are not in the chart.
}

type bar struct {
	Start  time.Time
	Events int
	Failed int // How many of the events are retrying, failed or dead.
}

// newChart returns the chart for one or more events, which must be sorted newest first. It uses the
// shortest interval with which the bars cover all the events.
func newChart(events []history.Summary) *chart {
	newest, oldest := events[0].ReceivedAt, events[len(events)-1].ReceivedAt
	interval := barIntervals[len(barIntervals)-1]
	for _, shorter := range slices.Backward(barIntervals) {
		if newest.Sub(oldest) < (barCount-1)*shorter.length {
			interval = shorter
		}
	}
	c := &chart{Interval: interval.name, Events: len(events), End: newest.Truncate(interval.length).Add(interval.length)}
	start := c.End.Add(-barCount * interval.length)
	for i := range c.Bars {
		c.Bars[i].Start = start.Add(time.Duration(i) * interval.length)
	}
	for _, e := range events {
		b := &c.Bars[max(e.ReceivedAt.Sub(start)/interval.length, 0)] // The first bar includes anything older.
		b.Events++
		if e.Status.IsWorseThan(history.Waiting) {
			b.Failed++
			c.Failed++
		}
		c.Tallest = max(c.Tallest, b.Events)
	}
	return c
}
