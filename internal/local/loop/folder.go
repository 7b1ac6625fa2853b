package loop

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"github.com/gofrs/flock"

	"example.com/hookgate/internal/local/state"
	"example.com/hookgate/internal/operator/stack"
)

var (
	stateDir    = filepath.Dir(stack.LocalFile)
	stateFile   = filepath.Join(stateDir, "state.jsonl")
	keysFile    = filepath.Join(stateDir, "tour.json")
	binariesDir = filepath.Join("bin", "functions")
)

// lockStateDir creates the state folder, readable only by the user, and locks it against a second
// "make run".
func lockStateDir() (io.Closer, error) {
	if err := errors.Join(os.MkdirAll(stateDir, 0o700), os.Chmod(stateDir, 0o700)); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(stateDir, "lock"))
	if ok, err := lock.TryLock(); !ok {
		return nil, cmp.Or(err, errors.New(`"make run" is already running in this folder: stop it first`))
	}
	return lock, nil
}

func (o Options) readState() ([]state.Entry, error) {
	if o.Fresh {
		return nil, nil
	}
	contents, err := state.Read(stateFile)
	if contents.Truncated {
		fmt.Printf("Ignored the incomplete last line of %s. The previous run may have been killed.\n", stateFile)
	}
	return contents.Entries, o.withHint(err)
}

// withHint tells the user what to do about an error at start-up.
func (o Options) withHint(err error) error {
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("port %d is taken: choose another, as in make run PORT=%d", o.Port, o.Port+1)
	case errors.Is(err, state.ErrDamaged):
		return fmt.Errorf("%w: fix that line, or discard the saved state with make run FRESH=1", err)
	}
	return err
}
