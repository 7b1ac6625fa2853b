package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"time"

	"golang.org/x/term"

	"example.com/hookgate/internal/platform/printable"
)

var errInterrupted = errors.New("interrupted")

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// isStdinPiped reports whether standard input is a pipe or a file.
func isStdinPiped() bool {
	info, err := os.Stdin.Stat()
	return err == nil && (info.Mode().IsRegular() || info.Mode()&os.ModeNamedPipe != 0)
}

// confirm asks a yes-or-no question. It returns an error unless the user says yes or gave --yes.
func (p *program) confirm(ctx context.Context, format string, args ...any) error {
	if p.yes {
		return nil
	}
	fmt.Fprint(os.Stderr, printable.Lines(fmt.Sprintf(format, args...)), " [y/N] ")
	line, err := readInterruptibly(ctx, func() ([]byte, error) { return bufio.NewReader(os.Stdin).ReadBytes('\n') })
	if err != nil {
		fmt.Fprintln(os.Stderr)
	}
	switch strings.ToLower(strings.TrimSpace(string(line))) {
	case "y", "yes":
		return nil
	}
	return errors.New("nothing was changed. To go ahead without the question, give --yes")
}

// promptSecret reads a secret from the terminal without echoing it.
func promptSecret(ctx context.Context, question string) (string, error) {
	fd := int(os.Stdin.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	fmt.Fprint(os.Stderr, question, " (hidden): ")
	typed, err := readInterruptibly(ctx, func() ([]byte, error) { return term.ReadPassword(fd) })
	if err == nil {
		typed = fmt.Appendf(typed, "\n%s", readRestOfPaste(fd))
	}
	err = errors.Join(err, term.Restore(fd, state))
	fmt.Fprintln(os.Stderr)
	return strings.TrimSpace(string(typed)), err
}

// readRestOfPaste reads the lines that were pasted after the first. The shell would otherwise run
// those lines and keep them in its history. The caller must restore the terminal from raw mode.
// Nothing is read on a system whose terminals do not support read deadlines.
func readRestOfPaste(fd int) []byte {
	const pasteTimeout = 100 * time.Millisecond
	tty, err := os.Open("/dev/tty")
	if err != nil {
		return nil
	}
	defer tty.Close()
	if _, err := term.MakeRaw(fd); err != nil {
		return nil
	}
	if err := tty.SetReadDeadline(time.Now().Add(pasteTimeout)); err != nil {
		return nil
	}
	rest, _ := io.ReadAll(tty) // The read always ends with a deadline error.
	return rest
}

// promptMFACode reads from the terminal, because standard input may contain a key or a body.
// Without a terminal it reads the first line of standard input, as the SAM CLI does.
func promptMFACode(ctx context.Context, device string) (string, error) {
	terminalPath := "/dev/tty"
	if runtime.GOOS == "windows" {
		terminalPath = "CONIN$"
	}
	input := os.Stdin
	if terminal, err := os.Open(terminalPath); err == nil {
		defer terminal.Close()
		input = terminal
	}
	fmt.Fprintf(os.Stderr, "MFA code for %s: ", printable.Line(device))
	line, err := readInterruptibly(ctx, func() ([]byte, error) { return readLineUnbuffered(input) })
	if err != nil || !isTerminal(input) {
		fmt.Fprintln(os.Stderr)
	}
	return string(line), err
}

// readLineUnbuffered reads byte by byte, so that the input after the line is left for the command.
func readLineUnbuffered(r io.Reader) ([]byte, error) {
	const maxLength = 256
	var line []byte
	for len(line) < maxLength {
		var next [1]byte
		_, err := io.ReadFull(r, next[:])
		if errors.Is(err, io.EOF) || next[0] == '\n' {
			break
		}
		if err != nil {
			return nil, err
		}
		line = append(line, next[0])
	}
	return line, nil
}

// readInterruptibly calls a blocking read, and returns errInterrupted if Ctrl-C ends ctx first.
func readInterruptibly(ctx context.Context, read func() ([]byte, error)) ([]byte, error) {
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return data, err
	case <-ctx.Done():
		return nil, errInterrupted
	}
}
