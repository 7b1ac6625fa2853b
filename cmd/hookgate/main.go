// Hookgate is the command-line tool for a hookgate stack. It manages sources, keys and
// destinations, and finds and replays events. The commands are in internal/operator/cli.
package main

import (
	"os"

	"example.com/hookgate/internal/operator/cli"
)

func main() { os.Exit(cli.Main()) }
