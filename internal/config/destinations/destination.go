package destinations

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/platform/jq"
	"example.com/hookgate/pkg/verify"
)

// All matches every source when it is listed in a destination's sources.
const All = "*"

const (
	defaultTimeout = 15 * time.Second
	maxTimeout     = 15 * time.Minute // Lambda's limit
)

// A Spec is a destination as stored in the document.
type Spec struct {
	URL        string         `json:"url"`
	Sources    []string       `json:"sources"`
	Types      []string       `json:"types,omitempty"`
	Keys       secretdoc.Keys `json:"keys"`
	Headers    secretdoc.Keys `json:"headers,omitempty"`
	Timeout    string         `json:"timeout,omitempty"`
	AppendPath bool           `json:"appendPath,omitempty"`
	OAuth2     *OAuth2        `json:"oauth2,omitempty"`
	SignAs     *SignAs        `json:"signAs,omitempty"`

	// Queue is the URL of the destination's own queue. The four fields after it need one.
	Queue       string `json:"queue,omitempty"`
	Paused      bool   `json:"paused,omitempty"`
	Concurrency *int   `json:"concurrency,omitempty"`
	Rate        string `json:"rate,omitempty"`
	MaxAttempts *int   `json:"maxAttempts,omitempty"`

	// Filter and Transform are jq expressions.
	Filter    *string `json:"filter,omitempty"`
	Transform *string `json:"transform,omitempty"`
}

// SpecForAllSources returns the Spec of a destination that receives every event.
func SpecForAllSources(url, key string) Spec {
	return Spec{URL: url, Sources: []string{All}, Keys: secretdoc.Keys{verify.Current: key}}
}

// UnmarshalJSON refuses unknown and repeated fields. It also refuses null for types, filter and
// transform, since that would silently send the app more than was intended.
func (s *Spec) UnmarshalJSON(data []byte) error {
	return secretdoc.DecodeObject(data, s, "types", "filter", "transform")
}

// A Destination is one app's validated settings.
type Destination struct {
	Name string
	Spec Spec
	// ConfigErr is set if the destination is misconfigured, and so cannot be called. Then only Name and
	// the fields of Spec that [salvage] recovers are set.
	ConfigErr error

	// Function is set if url is a Lambda function's ARN. URL is then a placeholder for its event.
	Function *Function
	URL      *url.URL
	Timeout  time.Duration
	// Interval is the time between requests, or zero if there is no rate.
	Interval time.Duration
	Signers  []*verify.Signer // one for each key
	Signing  *Signing         // nil without signAs
	// Filter and Transform are nil unless they are set.
	Filter, Transform *jq.Expression
}

// New validates spec. Any error is a [secretdoc.ErrMisconfigured] and quotes no secret.
func New(name string, spec Spec) (*Destination, error) {
	d := &Destination{Name: name, Spec: spec}
	if err := d.configure(); err != nil {
		return nil, kind.Misconfigured(name, err)
	}
	return d, nil
}

func (d *Destination) configure() (err error) {
	if !secretdoc.IsValidName(d.Name) {
		return errors.New("a name is 1 to 64 of a-z, 0-9, - and _")
	}
	if err := d.configureTarget(); err != nil {
		return err
	}
	if d.Timeout, err = secretdoc.Duration("timeout", d.Spec.Timeout, defaultTimeout); err != nil {
		return err
	}
	if d.Timeout <= 0 || d.Timeout > maxTimeout {
		return errors.New("timeout must be above 0s and at most 15m")
	}
	isInvalid := func(pattern string) bool { return pattern == "" || pattern != strings.TrimSpace(pattern) }
	if d.Spec.Types != nil && (len(d.Spec.Types) == 0 || slices.ContainsFunc(d.Spec.Types, isInvalid)) {
		return errors.New("types is empty, or has a pattern that is empty or has space around it: leave the field out to take every type")
	}
	var filterErr, transformErr error
	d.Filter, filterErr = Compile("filter", d.Spec.Filter)
	d.Transform, transformErr = Compile("transform", d.Spec.Transform)
	return cmp.Or( // the first error
		checkSources(d.Spec.Sources), d.configureSigning(), checkHeaders(d.Spec.Headers),
		d.checkOAuth2(), d.configureQueue(), filterErr, transformErr,
	)
}

func checkSources(sources []string) error {
	isInvalid := func(name string) bool { return name != All && !secretdoc.IsValidName(name) }
	if len(sources) == 0 || slices.ContainsFunc(sources, isInvalid) {
		return errors.New(`sources must list the names of sources, or be ["*"] for all`)
	}
	return nil
}

// Version is the version of the destinations document that this release reads. Increase it when a
// destination gains a setting that older workers refuse. A stack reports its worker's version in the
// output DestinationsVersion. A stack without that output reads version 1.
const Version = 2

// QueuesVersion is the first version in which a destination can have a queue.
const QueuesVersion = 2

// NeededVersion returns the lowest version that supports the spec, and the feature that needs it.
func (s Spec) NeededVersion() (version int, feature string) {
	switch {
	case s.Queue != "" || s.HasLimits():
		return QueuesVersion, "a destination's queue, pause or limits"
	case s.Filter != nil || s.Transform != nil:
		return 2, "a filter or a transform"
	case s.SignAs != nil:
		return 2, "signAs"
	case s.OAuth2 != nil:
		return 2, "oauth2"
	case s.IsFunction():
		return 2, "a Lambda function as a destination"
	}
	return 1, ""
}
