package ledger

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"example.com/hookgate/internal/store/dynamo"
)

// ErrNoSlot means that a destination's rate limit allows no request before the deadline.
var ErrNoSlot = errors.New(
	"the destination's rate leaves no turn in this invocation: lower its concurrency, or raise WorkerTimeout")

// ReserveSlot returns the time at which a request may be sent to a destination, so that the
// requests of all workers are an interval apart. It returns [ErrNoSlot] if that is after latest.
//
// The attribute nextTurn is the next free slot, in Unix microseconds. If it is in the past, the
// request may go now. If it is in the future, there is a backlog and the request takes that slot.
// Each case is one conditional write, and the case that applied last time is attempted first.
func (l *Ledger) ReserveSlot(
	ctx context.Context, destination string, interval time.Duration, latest time.Time,
) (time.Time, error) {
	pk := "rate#" + destination
	_, hasBacklog := l.backlogged.Load(destination)
	for writes := 1; ; writes++ {
		now := l.now()
		update := "SET nextTurn = :afterNow, expiresAt = :expires"
		condition := "attribute_not_exists(nextTurn) OR nextTurn <= :now"
		values := dynamo.Item{":now": dynamo.Number(now.UnixMicro())}
		values[":expires"] = dynamo.Number(now.Add(retention).Unix())
		if hasBacklog {
			update = "SET nextTurn = nextTurn + :interval, expiresAt = :expires"
			condition = "nextTurn > :now AND nextTurn <= :latest"
			values[":interval"] = dynamo.Number(interval.Microseconds())
			values[":latest"] = dynamo.Number(latest.UnixMicro())
		} else {
			values[":afterNow"] = dynamo.Number(now.Add(interval).UnixMicro())
		}

		out, err := l.table.Client.UpdateItem(ctx, &dynamodb.UpdateItemInput{
			TableName:                 &l.table.Name,
			Key:                       itemKey(pk),
			UpdateExpression:          &update,
			ConditionExpression:       &condition,
			ExpressionAttributeValues: values,
			ReturnValues:              types.ReturnValueAllNew,
		})
		switch {
		case dynamo.IsConditionFailure(err):
			hasBacklog = !hasBacklog
		case err != nil:
			return time.Time{}, fmt.Errorf("reserve a turn in the ledger: %w", err)
		case !hasBacklog:
			l.backlogged.Delete(destination)
			return now, nil
		default:
			l.backlogged.Store(destination, true)
			next, ok := dynamo.NumberAt(out.Attributes, "nextTurn")
			if !ok {
				return time.Time{}, errors.New("reserve a turn in the ledger: the answer has no nextTurn")
			}
			return time.UnixMicro(next).Add(-interval), nil
		}

		// Both cases fail if the backlog is too long, but also if it ends or begins between the writes.
		if writes%2 == 0 {
			if err := l.checkBacklog(ctx, pk, latest); err != nil {
				return time.Time{}, err
			}
		}
	}
}

// checkBacklog returns [ErrNoSlot] if the next free slot is after latest.
func (l *Ledger) checkBacklog(ctx context.Context, pk string, latest time.Time) error {
	item, err := l.get(ctx, pk)
	if err != nil {
		return err
	}
	next, _ := dynamo.NumberAt(item, "nextTurn") // A missing item has no backlog.
	if next > latest.UnixMicro() {
		return ErrNoSlot
	}
	return nil
}
