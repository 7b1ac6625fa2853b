package loop

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/local/function"
)

const pollInterval = 250 * time.Millisecond

// A watcher detects saved files by polling. Polling works on any file system, and whether an
// editor writes in place or renames.
type watcher struct {
	listFiles func() []string
	reported  string // the files' fingerprint at the last change that hasChanged reported
	previous  string // the files' fingerprint at the last call of hasChanged
}

func newWatcher(listFiles func() []string) *watcher {
	current := fingerprint(listFiles())
	return &watcher{listFiles: listFiles, reported: current, previous: current}
}

// hasChanged reports a change only after the files have stayed the same for two calls, so that a
// half-written file is not read.
func (w *watcher) hasChanged() bool {
	current := fingerprint(w.listFiles())
	isStable := current == w.previous
	w.previous = current
	if !isStable || current == w.reported {
		return false
	}
	w.reported = current
	return true
}

func fingerprint(paths []string) string {
	var text strings.Builder
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			fmt.Fprintln(&text, path, info.ModTime().UnixNano(), info.Size())
		}
	}
	return text.String()
}

// listGoFiles lists the files that the worker may be built from. It skips unreadable folders.
func listGoFiles() []string {
	paths := []string{"go.mod", "go.sum"}
	_ = filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		name := filepath.Base(path)
		switch {
		case err != nil, path == ".":
		case strings.HasPrefix(name, "."), name == "node_modules", name == "testdata":
			if entry.IsDir() {
				return filepath.SkipDir
			}
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			paths = append(paths, path)
		}
		return nil
	})
	return paths
}

// rebuildWorker compiles the worker and makes the stack use it. It prints any compiler errors.
func rebuildWorker(ctx context.Context, s *local.Stack) (compiled bool) {
	dir := binariesDir // where Go skips the build if the binary is up to date
	if s.HasWorker() {
		dir = filepath.Join(binariesDir, "next")
	}
	err := function.Build(ctx, dir, local.FunctionPrefix+"worker")
	if err == nil { // with a rename, a running instance keeps its old binary
		err = os.Rename(filepath.Join(dir, "worker"), filepath.Join(binariesDir, "worker"))
	}
	switch {
	case err == nil:
		s.LoadWorker()
	case ctx.Err() != nil: // the user pressed Ctrl-C
	case s.HasWorker():
		fmt.Printf("%v\nThe previous build of the worker keeps running.\n", err)
	default:
		fmt.Printf("%v\nEvents wait in the queue until the worker compiles.\n", err)
	}
	return err == nil
}
