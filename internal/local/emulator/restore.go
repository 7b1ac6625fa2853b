package emulator

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"example.com/hookgate/internal/local/state"
)

const (
	// savedStackName names a saved stack's resources. It is the same in every run, because a
	// queued envelope contains the name of its bucket.
	savedStackName = "hookgate"
	// expiresAtHeader lets a restored object keep its expiry.
	expiresAtHeader = "Hookgate-Expires-At"
)

// Restore creates a stack's resources, fills them from entries, and from then on saves each change
// to the file at path. It must be the Emulator's first call, and works only once in a process.
// The error wraps [state.ErrDamaged] if an entry cannot be restored.
func (e *Emulator) Restore(ctx context.Context, entries []state.Entry, path string, inbox Inbox) (Resources, error) {
	file, err := state.Create(path)
	if err != nil {
		return Resources{}, err
	}
	e.saveChangesTo(file)
	resources, err := e.provision(ctx, savedStackName, inbox)
	if err != nil {
		return resources, err
	}
	// The queues come first, so that each exists before its messages are restored.
	queues := slices.DeleteFunc(slices.Clone(entries), func(e state.Entry) bool { return e.Kind != state.Queue })
	others := slices.DeleteFunc(slices.Clone(entries), func(e state.Entry) bool { return e.Kind == state.Queue })
	for _, entry := range slices.Concat(queues, others) {
		err := e.restoreEntry(ctx, entry)
		if err != nil && ctx.Err() != nil {
			return resources, err
		} else if err != nil {
			return resources, fmt.Errorf("%s %w at line %d", path, state.ErrDamaged, entry.Line)
		}
	}
	return resources, file.Commit()
}

// restoreEntry repeats the AWS call that produced an entry. The call also saves the entry to the
// new state file.
func (e *Emulator) restoreEntry(ctx context.Context, entry state.Entry) error {
	switch entry.Kind {
	case state.Secret:
		in := map[string]any{"SecretId": entry.Key, "SecretString": entry.Value, "ClientRequestToken": rand.Text()}
		return e.callJSON(ctx, "secretsmanager:PutSecretValue", in, nil)
	case state.Item:
		in := map[string]any{"TableName": entry.Container, "Item": entry.Value}
		return e.callJSON(ctx, "dynamodb:PutItem", in, nil)
	case state.Queue:
		queue := queueSpec{name: entry.Key}
		if err := json.Unmarshal(entry.Value, &queue.attributes); err != nil {
			return err
		}
		return e.putAndSaveQueue(ctx, queue)
	case state.Stack:
		var body string
		if err := json.Unmarshal(entry.Value, &body); err != nil {
			return err
		}
		return e.stacks.deploy(ctx, entry.Key, body)
	case state.Message:
		in := map[string]any{
			"QueueUrl": queueURL(entry.Container), "MessageBody": entry.Value, "OriginalSentAt": entry.SentAt,
		}
		return e.callJSON(ctx, "sqs:SendMessage", in, nil)
	default: // state.Object
		var body []byte
		decodeErr := json.Unmarshal(entry.Value, &body)
		request, err := e.newS3Request(ctx, http.MethodPut, entry.Key, body)
		if err := errors.Join(decodeErr, err); err != nil {
			return err
		}
		request.Header.Set(expiresAtHeader, entry.ExpiresAt.Format(time.RFC3339))
		_, err = e.call("s3:PutObject", request)
		return err
	}
}
