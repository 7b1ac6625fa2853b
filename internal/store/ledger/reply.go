package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/internal/store/dynamo"
	"example.com/hookgate/pkg/event"
)

// A reply is a separate item, so that it can expire long before the done marker.
const (
	replyRetention = time.Hour
	maxReplyBody   = 64 << 10
)

func replyPK(keys dedupe.Keys, destination string) string {
	return "reply#" + keys.Run + "#" + destination
}

// SaveReply keeps a reply for an hour, so that duplicates of the event get the same one. It saves
// nothing if the body is over 64 KiB.
func (l *Ledger) SaveReply(ctx context.Context, keys dedupe.Keys, destination string, reply event.Reply) error {
	if len(reply.Body) > maxReplyBody {
		return nil
	}
	encoded, _ := json.Marshal(reply) // A status, headers and a body always encode.
	item := newItem(replyPK(keys, destination), doneHolder, l.now().Add(replyRetention))
	item["reply"] = dynamo.String(string(encoded))
	if err := l.table.Put(ctx, item); err != nil {
		return fmt.Errorf("save the reply: %w", err)
	}
	return nil
}

// SavedReply returns the saved reply to an event, or the zero Reply if there is none.
func (l *Ledger) SavedReply(ctx context.Context, keys dedupe.Keys, destination string) (event.Reply, error) {
	var reply event.Reply
	item, err := l.table.Get(ctx, itemKey(replyPK(keys, destination)))
	if err != nil {
		return reply, fmt.Errorf("read the saved reply: %w", err)
	}
	if len(item) == 0 || l.isExpired(item) {
		return reply, nil
	}
	if err := json.Unmarshal([]byte(dynamo.StringAt(item, "reply")), &reply); err != nil {
		return event.Reply{}, errors.New("the saved reply is damaged")
	}
	return reply, nil
}
