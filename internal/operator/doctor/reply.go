package doctor

import (
	"context"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/stack"
)

// senderMargin is the time that a suggested timeout leaves for the network and for writing the 504.
const senderMargin = 500 * time.Millisecond

// CheckReply runs only the checks of a source's reply settings. The source must have a reply.
func CheckReply(ctx context.Context, s *stack.Stack, source *sources.Source) []Finding {
	c := checker{Stack: s}
	c.checkReply(ctx, source)
	return c.findings
}

func (c *checker) checkReply(ctx context.Context, s *sources.Source) {
	if c.CheckReadable(s.Spec) != nil { // checkSource reports this error
		return
	}
	destination := s.Spec.Reply.Destination
	switch {
	case c.Delivery == "queue":
		c.add(Fault, s.Name, "a reply needs a worker, and the stack's Delivery is queue, so the sender gets 503: deploy with another Delivery")
	case destination == "":
		c.add(OK, s.Name, "the reply comes from functions/worker/reply.go, which needs a case for this source")
	case !c.Forwards():
		c.add(Fault, s.Name, "the reply comes from the destination %s, and the stack's Delivery is %s, so the sender gets 503: deploy with Delivery=http", destination, c.Delivery)
	default:
		c.checkReplyDestination(ctx, s)
	}
	c.checkReplyTimeout(s)
}

func (c *checker) checkReplyDestination(ctx context.Context, s *sources.Source) {
	name := s.Spec.Reply.Destination
	document, err := apps.Load(ctx, c.Stack)
	if err != nil {
		c.add(Skipped, s.Name, "the reply's destination was not checked: %v", err)
		return
	}
	d := document.List().Named(name)
	switch {
	case d == nil:
		c.add(Fault, s.Name, `the reply comes from %s, and there is no such destination, so the sender gets 503: see "hookgate forward add"`, name)
	case d.ConfigErr != nil:
		c.add(Fault, s.Name, "the reply comes from %s, whose settings are faulty, so the sender gets 503", name)
	case d.Spec.Paused:
		c.add(Fault, s.Name, `the reply comes from %s, which is paused, so the sender gets 503: run "hookgate forward resume %[1]s"`, name)
	case s.Spec.Reply.Timeout != "" && s.ReplyTimeout > d.Timeout:
		c.add(Warning, s.Name, `the reply's timeout is %s, and %s cuts it to its own %s: run "hookgate forward set %[2]s --timeout %[1]s"`, s.ReplyTimeout, name, d.Timeout)
	default:
		c.add(OK, s.Name, "the reply comes from %s, which has %s", name, min(s.ReplyTimeout, d.Timeout))
	}
}

func (c *checker) checkReplyTimeout(s *sources.Source) {
	workerTimeout, err := time.ParseDuration(c.WorkerTimeout + "s")
	if err == nil && s.ReplyTimeout > workerTimeout {
		c.add(Warning, s.Name, "the reply's timeout is %s, and the worker stops after %s: raise WorkerTimeout, or lower --reply-timeout", s.ReplyTimeout, workerTimeout)
	}
	if s.ReplyNeed == nil {
		return
	}
	senderTimeout := time.Duration(s.ReplyNeed.Seconds) * time.Second
	if s.ReplyTimeout > senderTimeout {
		c.add(Warning, s.Name, `the reply's timeout is %s, and %s wait only %s, so a later reply is lost and still counts as handled: for those, run "hookgate source set %s --reply-timeout %s"`,
			s.ReplyTimeout, s.ReplyNeed.Requests, senderTimeout, s.Name, senderTimeout-senderMargin)
	}
}
