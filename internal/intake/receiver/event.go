package receiver

import (
	"cmp"
	"crypto/rand"
	"strings"
	"time"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/intake/endpoint"
	"example.com/hookgate/internal/store/dedupe"
	"example.com/hookgate/pkg/event"
	"example.com/hookgate/pkg/verify"
)

// newEvent returns the event to queue for a verified request, with its dedupe key. The event has
// the whole request except its credentials, with which a reader could forge another request.
func newEvent(request endpoint.Request, source *sources.Source, verified verify.Result) event.Event {
	// A request with no id and no nonce gets a random id. Its retry gets a different one, so the
	// worker may treat that as a new event. Package dedupe has the rules.
	verified.ID = cmp.Or(verified.ID, verified.Nonce)
	if verified.ID == "" {
		verified.ID = rand.Text()
	}
	identity := source.Identify(verified)
	d := event.Delivery{
		Source:     source.Name,
		Scheme:     source.Scheme.Name(),
		ID:         identity.ID,
		IDPlace:    string(source.Spec.ID),
		Nonce:      verified.Nonce,
		Type:       identity.Type,
		ReceivedAt: time.Now().UTC().Truncate(time.Millisecond),
		Method:     request.Method,
		Path:       request.Subpath,
		RawPath:    request.RawSubpath(),
		Query:      request.URL.RawQuery,
		Headers:    make(map[string]string, len(request.Header)),
	}
	if identity.IDFromSelector {
		d.SchemeID = verified.ID
	}
	if source.Spec.Reply != nil {
		d.Reply = &event.Replier{Destination: source.Spec.Reply.Destination}
	}
	for name, values := range request.Header {
		d.Headers[strings.ToLower(name)] = strings.Join(values, ",")
	}

	secretHeaders := append([]string{"authorization", "proxy-authorization", "cookie"}, verified.SignatureHeaders...)
	if source.Token != nil && source.Token.InQuery {
		d.Query = source.Token.Strip(d.Query)
	} else if source.Token != nil {
		secretHeaders = append(secretHeaders, source.Token.Name)
	}
	for _, name := range secretHeaders {
		delete(d.Headers, strings.ToLower(name))
	}

	e := event.Event{Delivery: d, Body: request.Body}
	settings := dedupe.Settings{ID: source.Spec.ID, Type: source.Spec.Type, UniqueID: source.Spec.UniqueID}
	e.DedupeKey = settings.Key(source.Sender, e, verified.Values)
	return e
}
