// Package ledger records in DynamoDB which events are in progress and which are done, so that
// duplicates can be dropped. Start at [Ledger.Lease].
//
// Before a delivery, the worker takes a lease with a conditional write. After a success it replaces
// the lease with a done marker, and after a failure it deletes the lease. The delivery and the
// marker are not one transaction. Package worker lists the cases in which an event runs twice.
//
// An item has a key (pk), a holder and an expiry (expiresAt). Later releases read these items, so
// their format may not change. The keys are:
//
//	event#KEY                 the Go handler's lease or done marker
//	delivery#KEY#DESTINATION  a destination's lease or done marker
//	reply#KEY#DESTINATION     the reply that the sender got
//	nonce#SOURCE#HASH         the first id and body that came with a nonce
//	nonce#SOURCE#HASH#HASH    the same, after the source's id setting has changed
//	token#SOURCE#HASH         a token request that has been used
//	rate#DESTINATION          the next free slot of a rate limit; it has no holder
package ledger

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"example.com/hookgate/internal/store/dynamo"
)

// retention is how long done markers, nonces and token requests are kept. It is as long as a
// message can wait in SQS without a redrive, and as long as Sensedia allows a manual retry.
const retention = 14 * 24 * time.Hour

// A Ledger is the ledger's table.
type Ledger struct {
	table dynamo.Table
	now   func() time.Time

	backlogged sync.Map // the destinations whose last reserved slot was in the future
}

// New returns the Ledger in the named table.
func New(config aws.Config, table string, now func() time.Time) *Ledger {
	return &Ledger{table: dynamo.Table{Client: dynamodb.NewFromConfig(config), Name: table}, now: now}
}

// ClaimTokenRequest records a signed token request by its fingerprint, and reports whether it is new.
func (l *Ledger) ClaimTokenRequest(ctx context.Context, source, fingerprint string) (bool, error) {
	return l.claim(ctx, "token#"+source+"#"+fingerprint, rand.Text(), l.now().Add(retention))
}

// isFree is the condition that an item is absent or expired. DynamoDB deletes items days late.
const isFree = "attribute_not_exists(pk) OR expiresAt < :now"

// claim writes the item pk for holder, and reports false if another holder has it. The same holder
// may claim it again, so the SDK can safely retry a write whose response was lost.
func (l *Ledger) claim(ctx context.Context, pk, holder string, until time.Time) (bool, error) {
	return l.putIf(ctx, newItem(pk, holder, until), isFree+" OR holder = :holder", dynamo.Item{})
}

// putIf writes item if the condition is true. It adds :now and :holder to the condition's values.
func (l *Ledger) putIf(ctx context.Context, item dynamo.Item, condition string, values dynamo.Item) (bool, error) {
	values[":now"] = dynamo.Number(l.now().Unix())
	values[":holder"] = item["holder"]
	written, err := l.table.PutIf(ctx, item, condition, values)
	if err != nil {
		return false, fmt.Errorf("write to the ledger: %w", err)
	}
	return written, nil
}

// get makes a strongly consistent read. The item is empty if there is none with that key.
func (l *Ledger) get(ctx context.Context, pk string) (dynamo.Item, error) {
	item, err := l.table.Get(ctx, itemKey(pk))
	if err != nil {
		return nil, fmt.Errorf("read the ledger: %w", err)
	}
	return item, nil
}

func (l *Ledger) isExpired(item dynamo.Item) bool {
	expiresAt, ok := dynamo.NumberAt(item, "expiresAt")
	return ok && expiresAt < l.now().Unix()
}

func itemKey(pk string) dynamo.Item { return dynamo.Item{"pk": dynamo.String(pk)} }

func newItem(pk, holder string, until time.Time) dynamo.Item {
	expiresAt := dynamo.Number(until.Unix())
	return dynamo.Item{"pk": dynamo.String(pk), "holder": dynamo.String(holder), "expiresAt": expiresAt}
}
