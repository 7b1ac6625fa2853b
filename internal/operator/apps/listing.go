package apps

import (
	"cmp"
	"context"
	"time"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/operator/companion"
	"example.com/hookgate/internal/operator/stack"
)

// A Listing describes a destination, without its secrets.
type Listing struct {
	Name       string               `json:"name"`
	URL        string               `json:"url,omitempty"` // without its query
	Sources    []string             `json:"sources"`
	Types      []string             `json:"types,omitempty"`
	Keys       map[string]string    `json:"keys,omitempty"`    // fingerprints, by label
	Headers    []string             `json:"headers,omitempty"` // names only
	Timeout    string               `json:"timeout,omitempty"`
	AppendPath bool                 `json:"appendPath,omitempty"`
	Filter     *string              `json:"filter,omitempty"`
	Transform  *string              `json:"transform,omitempty"`
	SignAs     *destinations.SignAs `json:"signAs,omitempty"`
	OAuth2     *OAuth2Listing       `json:"oauth2,omitempty"`
	Fault      string               `json:"fault,omitempty"` // the configuration error, if any

	State       string `json:"state"` // active, paused or faulty
	Paused      bool   `json:"paused,omitempty"`
	Queue       string `json:"queue,omitempty"` // empty if delivery is from the inbox
	Concurrency int    `json:"concurrency,omitempty"`
	Rate        string `json:"rate,omitempty"`
	MaxAttempts int    `json:"maxAttempts,omitempty"`
	// Backlog is nil if it cannot be read, or if no event goes to the destination.
	Backlog      *Backlog `json:"backlog,omitempty"`
	BacklogFault string   `json:"backlogFault,omitempty"` // the error from reading Backlog
}

// List describes the stack's destinations.
func List(ctx context.Context, s *stack.Stack) ([]Listing, error) {
	document, err := Load(ctx, s)
	if err != nil {
		return nil, err
	}
	listings := []Listing{}
	for _, d := range document.List() {
		listings = append(listings, describe(ctx, s, d))
	}
	return listings, nil
}

func describe(ctx context.Context, s *stack.Stack, d *destinations.Destination) Listing {
	limits := companion.QueueFor(d.Spec)
	l := Listing{
		Name: d.Name, Sources: d.Spec.Sources, State: "active", Paused: d.Spec.Paused,
		Queue: d.Spec.Queue, Concurrency: limits.Concurrency, Rate: d.Spec.Rate, MaxAttempts: limits.MaxAttempts,
	}
	if l.Paused {
		l.State = "paused"
	}
	if l.Queue != "" || s.Forwards() {
		var err error
		if l.Backlog, err = BacklogOf(ctx, s, d); err != nil {
			l.BacklogFault = err.Error()
		}
	}
	if d.ConfigErr != nil {
		l.State, l.Fault = "faulty", d.ConfigErr.Error()
		return l
	}
	l.URL = d.Address()
	l.Types = d.Spec.Types
	l.Keys = d.Spec.Keys.Fingerprints()
	l.Headers = d.Spec.Headers.Labels()
	l.Timeout = d.Timeout.String()
	l.AppendPath = d.Spec.AppendPath
	l.SignAs = d.Spec.SignAs
	l.Filter, l.Transform = d.Spec.Filter, d.Spec.Transform
	if d.Spec.OAuth2 != nil {
		o := d.Spec.OAuth2.Trimmed()
		l.OAuth2 = &OAuth2Listing{
			TokenURL: o.TokenAddress(), ClientID: o.ClientID, SecretFingerprint: secretdoc.Fingerprint(o.ClientSecret),
			Scopes: o.Scopes, Audience: o.Audience,
		}
	}
	return l
}

// An OAuth2Listing describes a destination's OAuth 2.0 settings, without their secrets.
type OAuth2Listing struct {
	TokenURL          string   `json:"tokenUrl"` // without its query
	ClientID          string   `json:"clientId"`
	SecretFingerprint string   `json:"secretFingerprint"`
	Scopes            []string `json:"scopes,omitempty"`
	Audience          string   `json:"audience,omitempty"`
}

// A Backlog is SQS's estimate of the events that are queued for a destination.
type Backlog struct {
	// Events includes the events that are being delivered or are waiting for a retry.
	Events int `json:"events"`
	// OldestSeconds is the age of the oldest event, or zero if that is unknown.
	OldestSeconds int `json:"oldestSeconds,omitempty"`
}

// Oldest returns OldestSeconds as a duration.
func (b Backlog) Oldest() time.Duration { return time.Duration(b.OldestSeconds) * time.Second }

// BacklogOf returns the backlog of d's queue, or of the inbox if d has none. If only the age of
// the oldest event cannot be read, it returns both the count and the error.
func BacklogOf(ctx context.Context, s *stack.Stack, d *destinations.Destination) (*Backlog, error) {
	queues := companion.New(s, nil)
	queueName := destinations.QueueName(cmp.Or(d.Spec.Queue, s.QueueURL))
	count, err := queues.Count(ctx, queueName)
	if err != nil {
		return nil, err
	}
	if count == 0 {
		return &Backlog{}, nil
	}
	oldest, err := queues.OldestEventAge(ctx, queueName)
	return &Backlog{Events: count, OldestSeconds: int(oldest.Seconds())}, err
}
