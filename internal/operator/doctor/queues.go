package doctor

import (
	"context"
	"errors"
	"strings"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/companion"
)

const runApply = `run "hookgate forward apply"`

// checkQueues compares each destination's queue and trigger with the document.
func (c *checker) checkQueues(ctx context.Context, list destinations.List) {
	queues := companion.New(c.Stack, nil)
	settings, settingsErr := queues.Settings()
	for _, d := range list {
		needed, feature := d.Spec.NeededVersion()
		switch {
		case needed > c.WorkerVersion():
			c.add(Fault, subjectOf(d), "the worker cannot read %s: %v", feature, settingsErr)
		case d.Spec.Queue == "" && len(list) > 1 && d.ConfigErr == nil:
			c.add(Warning, subjectOf(d), "it has no queue of its own, so a slow destination delays the others: %s", runApply)
		case d.Spec.Queue != "" && settingsErr == nil:
			c.checkQueue(ctx, queues, settings, d)
			c.checkBacklog(ctx, d)
		}
	}
	if settingsErr == nil {
		c.checkCompanion(ctx, queues, settings, list)
	}
}

func (c *checker) checkQueue(ctx context.Context, queues *companion.Stack, settings companion.Settings, d *destinations.Destination) {
	subject := subjectOf(d)
	queueName := destinations.QueueName(d.Spec.Queue)
	if !strings.HasPrefix(queueName, settings.QueuePrefix) {
		c.add(Fault, subject, "the worker may not use its queue, whose name does not start with %s", settings.QueuePrefix)
		return
	}
	if d.ConfigErr != nil {
		return
	}
	if err := settings.CheckRate(d.Spec); err != nil {
		c.add(Fault, subject, "%v", err)
	}
	remedy := runApply
	if queueName != settings.QueueName(d.Name) {
		remedy = "change that where the queue was made"
	}
	differences, err := queues.Differences(ctx, queueName, companion.QueueFor(d.Spec))
	switch {
	case errors.Is(err, companion.ErrNoQueue):
		c.add(Fault, subject, "%v: %s", err, remedy)
	case err != nil:
		c.add(Skipped, subject, "its queue cannot be checked: %v", err)
	case len(differences) == 0:
		c.add(OK, subject, "its queue and trigger match the document")
	}
	for _, difference := range differences {
		c.add(Fault, subject, "%s: %s", difference, remedy)
	}
}

func (c *checker) checkBacklog(ctx context.Context, d *destinations.Destination) {
	backlog, _ := apps.BacklogOf(ctx, c.Stack, d) // checkQueue reports an unreadable queue
	if backlog == nil {
		return
	}
	if d.Spec.Paused {
		c.add(Warning, subjectOf(d), `it is paused with a backlog of %d, and SQS deletes an event after 14 days: see "hookgate forward resume"`, backlog.Events)
	}
	c.checkOldestEvent(subjectOf(d), backlog.Oldest())
}

func (c *checker) checkOldestEvent(subject string, age time.Duration) {
	const day = 24 * time.Hour
	days := int(age / day)
	switch {
	case age >= companion.AlarmAge:
		c.add(Fault, subject, "an event has waited for %d days, and SQS deletes it after 14", days)
	case days >= companion.BacklogDays:
		c.add(Warning, subject, "an event has waited for %d days, and SQS deletes it after 14", days)
	}
}

// checkCompanion finds outdated settings and unused queues in the companion stack. They result
// from a deployment of the main stack or from an interrupted command.
func (c *checker) checkCompanion(ctx context.Context, queues *companion.Stack, settings companion.Settings, list destinations.List) {
	plan, err := queues.DeployedPlan(ctx)
	if err != nil {
		c.add(Skipped, "queues", "%v", err)
		return
	}
	if len(plan.Queues) > 0 && plan.Settings != settings {
		c.add(Warning, "queues", "the stack's settings have changed since %s was deployed: %s", queues.Name(), runApply)
	}
	for _, name := range plan.UnusedQueues(list) {
		count, _ := queues.Count(ctx, settings.QueueName(name)) // after an error, report it as only unused
		if count > 0 && list.Named(name) == nil {
			c.add(Fault, "queues", `%s was removed with a backlog of %d, which will expire: add it again, or run "hookgate forward remove %[1]s --discard"`, name, count)
		} else {
			c.add(Warning, "queues", "the old queue of %s is no longer used: %s", name, runApply)
		}
	}
}
