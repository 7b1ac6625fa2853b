package cli

import (
	"cmp"
	"context"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/doctor"
	"example.com/hookgate/internal/operator/stack"
	"example.com/hookgate/internal/store/replycall"
)

// printReplyStatus prints whether the source's sender now gets a reply, and warns about anything
// that would prevent the reply.
func printReplyStatus(ctx context.Context, s *stack.Stack, name string, spec sources.Spec) {
	if spec.Reply == nil {
		printLine("Its events are queued: the sender gets a 2xx at once, and hookgate retries.")
		return
	}
	source, err := sources.New(name, spec, s.SourceOptions())
	if err != nil {
		printWarning("%v.", err)
		return
	}
	printLine("The sender gets the reply from %s, which has %s. hookgate does not retry these events: that is up to the sender.",
		replyOrigin(spec.Reply), replyTimeout(ctx, s, source))
	printLine("To go back to the queue: hookgate source set %s --reply=false", name)
	if source.ReplyNeed != nil && source.ReplyNeed.Note != "" {
		printLine("%s", source.ReplyNeed.Note)
	}
	for _, finding := range doctor.CheckReply(ctx, s, source) {
		if finding.Result != doctor.OK {
			printWarning("%s.", finding.Detail)
		}
	}
}

// replyTimeout returns the shortest of the source's, the worker's and the destination's timeouts.
// It skips any that cannot be read.
func replyTimeout(ctx context.Context, s *stack.Stack, source *sources.Source) time.Duration {
	timeout := source.ReplyTimeout
	if workerTimeout, err := time.ParseDuration(s.WorkerTimeout + "s"); err == nil {
		timeout = min(timeout, workerTimeout-replycall.Grace)
	}
	if source.Spec.Reply.Destination == "" {
		return timeout
	}
	d, err := apps.Find(ctx, s, source.Spec.Reply.Destination)
	if err != nil || d.ConfigErr != nil {
		return timeout
	}
	return min(timeout, d.Timeout)
}

// replyOrigin names the destination or the Go file that produces the reply.
func replyOrigin(reply *sources.ReplySpec) string {
	return cmp.Or(reply.Destination, "functions/worker/reply.go")
}

// warnIfUsedForReplies warns about each source whose reply comes from a destination that is about
// to be paused or removed. when is the start of a sentence, such as "While it is paused". A user
// who has no permission to read the sources gets no warning.
func warnIfUsedForReplies(ctx context.Context, s *stack.Stack, destination, when string) {
	document, err := sources.Load(ctx, s.Sources)
	if err != nil || destination == "" {
		return
	}
	for _, name := range document.Names() {
		spec, err := document.Spec(name)
		if err == nil && spec.Reply != nil && spec.Reply.Destination == destination {
			printWarning(`the reply of the source %[1]s comes from %[2]s. %[3]s, that sender gets 503, and no event waits for %[2]s.
To change that, run "hookgate source set %[1]s" with --reply-from or --reply=false.`, name, destination, when)
		}
	}
}
