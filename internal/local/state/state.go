// Package state reads and writes the file in which "make run" saves its stack.
// Start at [Read] and [Create].
//
// The file is JSON Lines: a header with the format's version, and then an [Entry] for each change.
// A change is written before its caller sees success, so killing the process loses nothing.
// Each run rewrites the file without the entries that were replaced or have expired.
package state

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"
)

const version = 1

// ErrDamaged means that the file has a line that this package cannot have written.
var ErrDamaged = errors.New("is damaged")

type header struct {
	Version int `json:"hookgateState"`
}

// A Kind is the type of resource that an Entry describes.
type Kind string

// The kinds. Each comment describes Entry.Value for that kind.
const (
	Secret  Kind = "secret"  // the secret's text
	Item    Kind = "item"    // the item, in DynamoDB's JSON
	Object  Kind = "object"  // the S3 object's bytes
	Message Kind = "message" // the message's body
	Queue   Kind = "queue"   // the attributes of a queue that a companion stack created
	Stack   Kind = "stack"   // the CloudFormation template
)

var kinds = []Kind{Secret, Item, Object, Message, Queue, Stack}

// An Entry is one change. It replaces any earlier entry with the same Kind and Key.
type Entry struct {
	Kind      Kind            `json:"kind"`
	Key       string          `json:"key"`
	Container string          `json:"in,omitempty"`    // an item's table, or a message's queue
	Value     json.RawMessage `json:"value,omitempty"` // nil if the resource was deleted
	ExpiresAt time.Time       `json:"expiresAt,omitzero"`
	SentAt    time.Time       `json:"sentAt,omitzero"` // of a message; zero in files of earlier releases
	Line      int             `json:"-"`               // the line number, set by Read
}

// Contents is what Read found in a file.
type Contents struct {
	Entries   []Entry // the oldest first, without replaced, deleted and expired entries
	Truncated bool    // the last line was incomplete, and was ignored
}

// Read reads the file at path. A missing file counts as empty. The error wraps [ErrDamaged] if a
// line is invalid.
func Read(path string) (Contents, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Contents{}, nil
	} else if err != nil {
		return Contents{}, err
	}
	defer file.Close()

	lines := bufio.NewReader(file)
	firstLine, _ := lines.ReadBytes('\n')
	var h header
	if json.Unmarshal(firstLine, &h) != nil || h.Version == 0 {
		return Contents{}, fmt.Errorf(`%s %w at line 1, which must be {"hookgateState":1}`, path, ErrDamaged)
	} else if h.Version != version {
		return Contents{}, fmt.Errorf("%s has version %d, but this release can read only version %d", path, h.Version, version)
	}

	var entries []Entry
	latest := map[string]int{} // the index in entries, by kind and key
	for number := 2; ; number++ {
		line, err := lines.ReadBytes('\n')
		if err != nil && err != io.EOF {
			return Contents{}, err
		}
		line = bytes.TrimSpace(line)
		entry := Entry{Line: number}
		isValid := json.Unmarshal(line, &entry) == nil && entry.Key != "" && slices.Contains(kinds, entry.Kind)
		switch {
		case !isValid && err == io.EOF:
			return Contents{Entries: slices.DeleteFunc(entries, isObsolete), Truncated: len(line) > 0}, nil
		case len(line) == 0:
			continue
		case !isValid:
			return Contents{}, fmt.Errorf("%s %w at line %d", path, ErrDamaged, number)
		}
		id := string(entry.Kind) + " " + entry.Key
		if i, ok := latest[id]; ok {
			entries[i].Value = nil // makes the replaced entry obsolete
		}
		latest[id] = len(entries)
		entries = append(entries, entry)
	}
}

func isObsolete(e Entry) bool {
	return e.Value == nil || !e.ExpiresAt.IsZero() && e.ExpiresAt.Before(time.Now())
}

// A File is a state file that is open for writing. It is safe for concurrent use.
type File struct {
	path string

	mu   sync.Mutex
	file *os.File
	err  error // the first write error; it may have left a partial line, so no line may follow
}

// Create starts a new file that only the user can read. An existing file at path is not replaced
// until [File.Commit].
func Create(path string) (*File, error) {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	return &File{path: path, file: file, err: json.NewEncoder(file).Encode(header{version})}, nil
}

// Add appends an entry.
func (f *File) Add(entry Entry) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.err == nil {
		f.err = json.NewEncoder(f.file).Encode(entry)
	}
	return f.err
}

// Commit renames the new file to its final path. Add keeps working afterwards.
func (f *File) Commit() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := cmp.Or(f.err, f.file.Sync()); err != nil {
		return err
	}
	return os.Rename(f.file.Name(), f.path)
}

// Close closes the file.
func (f *File) Close() error { return f.file.Close() }
