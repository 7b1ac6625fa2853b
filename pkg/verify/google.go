package verify

import (
	"cmp"
	"time"
)

const (
	googleJWKSURL         = "https://www.googleapis.com/oauth2/v3/certs"
	pubSubMessageID Place = "json:message.messageId"
)

// google is the scheme of Pub/Sub push, Cloud Tasks and Cloud Scheduler, which send a service
// account's token.
type google struct{ bearerSettings }

func (google) Name() string { return "google" }

func (google) about() Sender {
	return describeBearer(Sender{
		Title:   "Google Cloud",
		Page:    "https://cloud.google.com/pubsub/docs/authenticate-push-subscriptions",
		Aliases: []string{"pubsub", "google-pubsub", "cloud-tasks", "cloud-scheduler", "gcp"},
		Note: "Use this scheme for Pub/Sub push, Cloud Tasks and Cloud Scheduler. The audience defaults to the " +
			"source's URL. An attacker who captures a token can send any body for up to an hour. An unwrapped " +
			"Pub/Sub message has no ID, so its retry is handled again.",
		Account:  "service account's email address",
		Type:     []Place{"header:X-CloudTasks-QueueName"},
		Settings: []string{"jwksUrl", "audience", "accounts"},
		Console: Console{
			Where:     "In Google Cloud, in the push subscription, the task or the job",
			URLField:  "Endpoint URL",
			Choices:   [][2]string{{"Authentication", "an OIDC token of a listed service account"}},
			NoHeaders: true,
		},
	})
}

func (google) withSettings(settings map[string]string) (Scheme, error) {
	return google{parseBearerSettings(settings)}, nil
}

func (g google) compile() (*compiledScheme, error) {
	g.jwksURL = cmp.Or(g.jwksURL, googleJWKSURL)
	bearer := bearerVerifier{
		bearerSettings: g.bearerSettings,
		sender:         g.about(),
		algorithms:     []algorithm{rsaSHA256},
		issuers:        []string{"https://accounts.google.com", "accounts.google.com"},
		accountIsEmail: true,
	}
	compiled := bearer.compile()
	compiled.selectors = []Place{pubSubMessageID}
	compiled.check = func(checker *claimChecker, parsed parsedSignature) Result {
		bearer.check(checker, parsed)
		return Result{ID: googleEventID(checker)}
	}
	return compiled, nil
}

// googleEventID returns the id of a task, of a job's run or of a Pub/Sub message.
func googleEventID(checker *claimChecker) string {
	task := headerValue(checker.Header, "X-Cloudtasks-Taskname")
	if task != "" {
		return googleTaskID(task, headerValue(checker.Header, "X-Cloudtasks-Tasketa"))
	}
	job := headerValue(checker.Header, "X-Cloudscheduler-Jobname")
	due := headerValue(checker.Header, "X-Cloudscheduler-Scheduletime")
	if job != "" && due != "" {
		return googleRunID(job, due, checker.clock.now())
	}
	return checker.values.At(pubSubMessageID)
}

// googleTaskID returns a generated task name as it is, and adds the due time to a name that a user
// chose. A chosen name can be reused within a day, and the next task with that name is a different
// event.
func googleTaskID(name, due string) string {
	const minGeneratedNameLength = 16
	isGenerated := isDigits(name) && len(name) >= minGeneratedNameLength
	if isGenerated || due == "" {
		return name
	}
	return name + "@" + due
}

// googleRunID identifies a job's run by its scheduled time, since every run has the same body. A run
// that arrives before that time was forced by hand. It gets no id, or the scheduled run would be
// dropped as its duplicate.
func googleRunID(job, due string, now time.Time) string {
	dueAt, err := time.Parse(time.RFC3339, due)
	if err == nil && dueAt.After(now) {
		return ""
	}
	return job + "@" + due
}
