// Package refusals reads refused requests from the logs of the receiver and the token issuer. They
// are not in the history, because unauthenticated callers must not cause writes. Start at [Newest].
package refusals

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/cloudwatchlogs"

	"example.com/hookgate/internal/operator/stack"
)

// A Refusal is a request that did not get a 2xx response.
type Refusal struct {
	Time      time.Time `json:"time"`
	Source    string    `json:"source"`
	Status    int       `json:"status"`
	Reason    string    `json:"reason"`
	Check     string    `json:"check"` // advice on what the operator should check
	ID        string    `json:"id,omitempty"`
	Key       string    `json:"key,omitempty"`       // the label of the matching key, if the sender was authenticated
	RequestID string    `json:"requestId,omitempty"` // the id of the Lambda invocation
}

// A Query selects refusals.
type Query struct {
	Sources      []string  // empty means all sources
	Since, Until time.Time // a zero Until means now
	Limit        int
}

// earliestStart is the earliest time that CloudWatch Logs accepts when reading newest first.
var earliestStart = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// Newest returns the matching refusals, newest first, and whether there are more. It returns
// [stack.ErrOutdated] if the stack's outputs do not name its log groups.
func Newest(ctx context.Context, s *stack.Stack, q Query) (found []Refusal, more bool, err error) {
	if s.ReceiverLog == "" {
		return nil, false, stack.ErrOutdated
	}
	found = []Refusal{}
	for _, group := range []string{s.ReceiverLog, s.TokenIssuerLog} {
		inGroup, err := q.read(ctx, cloudwatchlogs.NewFromConfig(s.AWS), group)
		if err != nil {
			return nil, false, err
		}
		found = append(found, inGroup...)
	}
	slices.SortStableFunc(found, func(a, b Refusal) int { return b.Time.Compare(a.Time) })
	return found[:min(len(found), q.Limit)], len(found) > q.Limit, nil
}

// read stops once it has more refusals than the limit, so that a flood of them is cheap to read.
func (q Query) read(ctx context.Context, client *cloudwatchlogs.Client, group string) (found []Refusal, err error) {
	in := &cloudwatchlogs.FilterLogEventsInput{
		LogGroupName: &group, FilterPattern: new(`{ $.outcome = "refused" }`),
		StartTime: new(max(q.Since.UnixMilli(), earliestStart.UnixMilli())), StartFromHead: new(false),
	}
	if len(q.Sources) == 1 {
		in.FilterPattern = new(fmt.Sprintf(`{ $.outcome = "refused" && $.source = %q }`, q.Sources[0]))
	}
	if !q.Until.IsZero() {
		in.EndTime = new(max(q.Until.UnixMilli(), *in.StartTime))
	}
	pages := cloudwatchlogs.NewFilterLogEventsPaginator(client, in)
	for pages.HasMorePages() && len(found) <= q.Limit {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, fmt.Errorf("read the log: %w", err)
		}
		for _, e := range page.Events {
			var r Refusal
			err := json.Unmarshal([]byte(*e.Message), &r)
			if err == nil && r.Reason != "" && (len(q.Sources) == 0 || slices.Contains(q.Sources, r.Source)) {
				found = append(found, r)
			}
		}
	}
	return found, nil
}
