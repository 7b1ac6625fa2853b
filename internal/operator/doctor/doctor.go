// Package doctor checks a stack's configuration and health without sending it an event.
// Start at [Check].
package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sns"

	"example.com/hookgate/internal/config/qstash"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/stack"
)

// A Finding is the outcome of one check. Its Detail never contains a secret.
type Finding struct {
	Result  Result `json:"result"`
	Subject string `json:"subject"`
	Detail  string `json:"detail"`
}

// A Result is the severity of a Finding.
type Result string

// The possible results of a check.
const (
	OK      Result = "ok"
	Skipped Result = "skipped" // the check could not run
	Warning Result = "warning" // events still get through
	Fault   Result = "fault"   // a problem that must be fixed
)

// A checker runs the checks on one stack and collects their findings.
type checker struct {
	*stack.Stack
	accounts    []qstash.Account // with freshly fetched signing keys
	shouldProbe bool             // whether to send an unsigned request to each source's URL
	findings    []Finding
}

// Check runs every check. It compares the stored QStash keys with the keys of accounts, if any.
func Check(ctx context.Context, s *stack.Stack, accounts []qstash.Account) []Finding {
	c := checker{Stack: s, shouldProbe: true}
	for _, account := range accounts {
		if fetched, err := account.Fetch(ctx); err != nil {
			c.add(Fault, "QStash", "%v", err)
		} else {
			c.accounts = append(c.accounts, fetched)
		}
	}
	return c.run(ctx)
}

// CheckReadOnly runs only the checks that send no request to a source, so it adds no refusal to the logs.
func CheckReadOnly(ctx context.Context, s *stack.Stack) []Finding {
	return (&checker{Stack: s}).run(ctx)
}

func (c *checker) run(ctx context.Context) []Finding {
	document, err := sources.Load(ctx, c.Sources)
	switch {
	case err != nil:
		c.add(Fault, "sources", "%v", err)
	case len(document.Names()) == 0:
		c.add(Fault, "sources", `there are none: add one with "hookgate source add"`)
	default:
		for _, name := range document.Names() {
			if source, err := document.Source(name, sources.Options{AllowPublicKeys: true}); err != nil {
				c.add(Fault, name, "%v", err)
			} else {
				c.checkSource(ctx, source)
			}
		}
		c.checkDestinations(ctx, document)
	}

	deadLetters, err := c.DeadLetters(nil).Count(ctx)
	switch {
	case err != nil:
		c.add(Fault, "dead letters", "%v", err)
	case deadLetters > 0:
		c.add(Fault, "dead letters", `the queue has %d, and SQS deletes each after 14 days: see "hookgate dlq list"`, deadLetters)
	default:
		c.add(OK, "dead letters", "there are none")
	}
	if c.AlarmTopic != "" {
		c.checkAlarms(ctx)
	}
	return c.findings
}

func (c *checker) add(result Result, subject, format string, args ...any) {
	c.findings = append(c.findings, Finding{result, subject, fmt.Sprintf(format, args...)})
}

// checkAlarms checks that the alarm topic has a confirmed subscriber.
func (c *checker) checkAlarms(ctx context.Context) {
	var arns []string // a subscription that is not confirmed has its state in place of an ARN
	input := &sns.ListSubscriptionsByTopicInput{TopicArn: &c.AlarmTopic}
	pages := sns.NewListSubscriptionsByTopicPaginator(sns.NewFromConfig(c.AWS), input)
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			c.add(Skipped, "alarms", "their subscribers cannot be listed: %v", err)
			return
		}
		for _, s := range page.Subscriptions {
			arns = append(arns, aws.ToString(s.SubscriptionArn))
		}
	}
	switch {
	case slices.ContainsFunc(arns, func(arn string) bool { return strings.HasPrefix(arn, "arn:") }):
		c.add(OK, "alarms", "their topic has a confirmed subscriber")
	case slices.Contains(arns, "PendingConfirmation"):
		c.add(Warning, "alarms", "nobody hears them: no subscriber is confirmed. Follow the link in the email from AWS Notifications")
	default:
		c.add(Warning, "alarms", "nobody hears them: their topic has no subscriber. Set the parameter AlarmEmail, or subscribe to %s", c.AlarmTopic)
	}
}
