package emulator

import (
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.com/hookgate/internal/local/state"
)

// objectRetention is how long template.yaml keeps a body in S3.
const objectRetention = 120 * 24 * time.Hour

// saveChangesTo makes the Emulator write each later change to file. It must be called before the
// first request. The changes of messages, queues and stacks are saved where they are made.
func (e *Emulator) saveChangesTo(file *state.File) {
	e.file = file
	var mu sync.Mutex
	for action, observe := range map[string]observer{
		"secretsmanager:PutSecretValue":           e.saveSecret,
		"secretsmanager:UpdateSecretVersionStage": e.saveSecret,
		"dynamodb:PutItem":                        e.saveItem,
		"dynamodb:DeleteItem":                     e.saveItem,
		"s3:PutObject":                            e.saveObject,
	} {
		e.routes[action] = serialize(&mu, withObserver(e.route(action), observe))
	}
}

// save writes entry to the state file, if there is a file. A nil value records a deletion.
func (e *Emulator) save(entry state.Entry, value any) (err error) {
	if e.file == nil {
		return nil
	}
	if value != nil {
		if entry.Value, err = json.Marshal(value); err != nil {
			return err
		}
	}
	return e.file.Add(entry)
}

func (e *Emulator) saveSecret(_ *http.Request, requestBody, _ []byte) error {
	var in secretInput
	if err := json.Unmarshal(requestBody, &in); err != nil {
		return err
	}
	return e.save(state.Entry{Kind: state.Secret, Key: in.SecretID}, e.secrets.currentValue(in.SecretID))
}

func (e *Emulator) saveItem(_ *http.Request, requestBody, _ []byte) error {
	var in itemInput
	var raw struct{ Item json.RawMessage } // has the attributes of all types; nil for a DeleteItem
	if err := errors.Join(json.Unmarshal(requestBody, &in), json.Unmarshal(requestBody, &raw)); err != nil {
		return err
	}
	if in.TableName != savedStackName && in.TableName != savedStackName+historySuffix {
		return nil // a table that the user's handler created is not saved
	}
	entry := state.Entry{Kind: state.Item, Key: in.id(), Container: in.TableName, Value: raw.Item}
	if seconds, err := strconv.ParseInt(in.Item["expiresAt"].N, 10, 64); err == nil {
		entry.ExpiresAt = time.Unix(seconds, 0)
	}
	return e.file.Add(entry)
}

func (e *Emulator) saveObject(r *http.Request, body, _ []byte) error {
	if !strings.HasPrefix(r.URL.Path, "/"+savedStackName+"/") {
		return nil // only the stack's own bucket is saved
	}
	expiresAt, err := time.Parse(time.RFC3339, r.Header.Get(expiresAtHeader))
	if err != nil { // the object is new, not restored
		expiresAt = time.Now().Add(objectRetention)
	}
	return e.save(state.Entry{Kind: state.Object, Key: r.URL.EscapedPath(), ExpiresAt: expiresAt}, body)
}
