// Package offers reads the signing keys that senders have sent in handshakes. The receiver has no
// permission to write secrets, so it logs each key, encrypted with the source's sealingKey.
// Start at [Since].
package offers

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/cloudwatchlogs"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/stack"
)

const maxOffers = 10

// An Offer is a key from a handshake that had the source's token. Anyone with the token can send one.
type Offer struct {
	Time time.Time
	Key  string
}

// Since returns up to maxOffers distinct keys that source was offered after start, newest first.
// It returns [stack.ErrOutdated] if the stack has no output for the receiver's log.
func Since(ctx context.Context, s *stack.Stack, source *sources.Source, start time.Time) ([]Offer, error) {
	if s.ReceiverLog == "" {
		return nil, stack.ErrOutdated
	}
	client := cloudwatchlogs.NewFromConfig(s.AWS)
	pages := cloudwatchlogs.NewFilterLogEventsPaginator(client, &cloudwatchlogs.FilterLogEventsInput{
		LogGroupName:  &s.ReceiverLog,
		FilterPattern: new(fmt.Sprintf(`{ $.outcome = "handshake" && $.source = %q }`, source.Name)),
		StartTime:     new(start.UnixMilli()),
		StartFromHead: new(false),
	})
	var found []Offer
	for pages.HasMorePages() && len(found) < maxOffers {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, fmt.Errorf("read the log: %w", err)
		}
		for _, e := range page.Events {
			var line struct {
				Time   time.Time `json:"time"`
				Sealed string    `json:"sealed"`
			}
			if json.Unmarshal([]byte(*e.Message), &line) != nil {
				continue
			}
			key, err := source.Unseal(line.Sealed) // fails unless the line has a key for this source
			if err == nil && !slices.ContainsFunc(found, func(other Offer) bool { return other.Key == key }) {
				found = append(found, Offer{Time: line.Time, Key: key})
			}
		}
	}
	return found[:min(len(found), maxOffers)], nil
}
