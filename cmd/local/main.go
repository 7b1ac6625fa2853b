// Local runs the whole system on 127.0.0.1. It is what "make run" starts.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"example.com/hookgate/internal/local/loop"
)

func main() {
	var o loop.Options
	flag.IntVar(&o.Port, "port", 8080, "the port to serve on; 0 means any free port")
	flag.StringVar(&o.SourcesFile, "sources", "", "a sources document to serve instead of the example sources")
	flag.StringVar(&o.PublicURL, "public-url", "", "the public URL of a tunnel to the port")
	flag.StringVar(&o.Forward, "forward", "", "forward every event to this URL, instead of running the handler")
	flag.StringVar(&o.SignAs, "sign-as", "", "sign forwarded events with this scheme, such as stripe")
	flag.BoolVar(&o.Fresh, "fresh", false, "discard the state that earlier runs saved")
	demo := flag.Bool("demo", false, "run the tour on a temporary stack, and exit")
	flag.Parse()
	run := loop.Run
	if *demo {
		run = loop.Demo
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, o)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}
