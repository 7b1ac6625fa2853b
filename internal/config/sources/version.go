package sources

import (
	"slices"

	"example.com/hookgate/pkg/verify"
)

// Version is the version of the sources document that this release reads. Increase it when a source
// gains a setting that older receivers refuse. A stack reports its receiver's version in the output
// SourcesVersion. A stack without that output reads version 1.
const Version = 2

// version1Schemes are the schemes that a receiver of version 1 supports. Never add to this list.
var version1Schemes = []string{
	"adyen-platform", "airtable", "bitbucket", "buildkite", "cal-com", "calendly", "circleci", "clerk", "coinbase-commerce",
	"custom", "discord", "docusign", "dropbox", "gitea", "github", "gitlab", "gocardless", "hubspot", "intercom",
	"lemon-squeezy", "line", "linear", "meta", "mollie", "mux", "okta", "openai", "paddle", "pagerduty", "paystack", "polar",
	"qstash", "razorpay", "replicate", "resend", "sanity", "sendgrid", "sensedia", "sentry", "shopify", "slack", "square",
	"standard", "stripe", "telegram", "terraform-cloud", "trello", "twilio", "twitch", "typeform", "vercel", "woocommerce",
	"workos", "xero", "zendesk", "zoom",
}

// NeededVersion returns the lowest version that supports the spec, and the feature that needs it.
func (s *Spec) NeededVersion() (version int, feature string) {
	switch {
	case s.Reply != nil:
		return 2, "a source's reply"
	case s.Answer != nil:
		return 2, "a source's answer"
	case !slices.Contains(version1Schemes, s.Scheme):
		return 2, "the scheme " + s.Scheme
	case len(s.Accounts) > 0 || s.Sandbox || s.JWKSURL != "" || s.Audience != "":
		return 2, "a source's accounts, sandbox, jwksUrl or audience"
	case s.ID != "" || s.Type != "" || s.UniqueID:
		return 2, "a source's id, type or uniqueId"
	case s.Recipe != nil && s.Recipe.Timestamp == verify.FirstItem:
		return 2, "a recipe's timestamp first-item"
	case s.Recipe != nil && slices.ContainsFunc([]verify.Place{s.Recipe.ID, s.Recipe.Type, s.Recipe.Timestamp}, needsVersion2):
		return 2, "a recipe's form field or position in a list"
	}
	return 1, ""
}

func needsVersion2(selector verify.Place) bool { return selector.InForm() || selector.HasPosition() }
