package doctor

import (
	"context"
	"net/url"
	"slices"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/apps"
)

// checkDestinations checks the destinations and how they cover the sources. It calls no app.
func (c *checker) checkDestinations(ctx context.Context, sourcesDocument *sources.Document) {
	document, err := apps.Load(ctx, c.Stack)
	if !c.Forwards() {
		if err == nil && len(document.Names()) > 0 {
			c.add(Warning, "destinations", "they get no events, since the stack's Delivery is %s and not http", c.Delivery)
		}
		return
	}
	if err != nil {
		c.add(Fault, "destinations", "%v", err)
		return
	}

	list := document.List()
	for _, d := range list {
		c.checkDestination(ctx, d, sourcesDocument.Names())
	}
	c.checkQueues(ctx, list)
	for _, name := range sourcesDocument.Names() {
		spec, err := sourcesDocument.Spec(name)
		switch {
		case err == nil && spec.Reply != nil: // every event goes to the code or app that replies
		case len(list.ForSource(name)) == 0:
			c.add(Fault, name, `no destination takes it, so its events are retried and then dead-lettered: see "hookgate forward add"`)
		case err == nil && len(spec.Sender().Type) == 0 && len(list.ForSource(name).ForType("")) == 0:
			c.add(Warning, name, "its events have no type, and each of its destinations has types, so all of them are filtered")
		}
	}
}

func subjectOf(d *destinations.Destination) string { return "destination " + d.Name }

func (c *checker) checkDestination(ctx context.Context, d *destinations.Destination, sourceNames []string) {
	subject := subjectOf(d)
	if d.ConfigErr != nil {
		c.add(Fault, subject, "%v", d.ConfigErr)
		return
	}
	c.add(OK, subject, "the settings are valid")
	if !c.Local && destinations.IsLoopback(d.URL) {
		c.add(Warning, subject, `%s is the worker's own machine, not yours: for an app on a laptop, use "hookgate listen"`, d.Address())
	}
	if d.Function != nil {
		c.checkFunction(ctx, subject, d.Function)
	}
	if d.Spec.OAuth2 != nil {
		tokenURL, err := url.Parse(d.Spec.OAuth2.TokenAddress())
		if err == nil && !c.Local && destinations.IsLoopback(tokenURL) {
			c.add(Warning, subject, "its tokenUrl, %s, is the worker's own machine, not yours", tokenURL)
		}
	}
	for _, name := range d.Spec.Sources {
		if name != destinations.All && !slices.Contains(sourceNames, name) {
			c.add(Warning, subject, "it takes the source %s, and there is none of that name", name)
		}
	}
}

// checkFunction checks that the worker may invoke a destination's Lambda function, without invoking it.
func (c *checker) checkFunction(ctx context.Context, subject string, function *destinations.Function) {
	if err := apps.CheckFunction(c.Stack, function); err != nil {
		c.add(Fault, subject, "%v", err)
		return
	}
	allowed, err := apps.CanWorkerInvoke(ctx, c.Stack, function)
	switch {
	case err != nil:
		c.add(Warning, subject, "whether the worker may invoke the function was not checked: %v", err)
	case allowed:
		c.add(OK, subject, "the function's policy lets the worker in")
	default:
		c.add(Fault, subject, "the function does not exist, or its policy does not let the worker in. Run: %s", function.PermissionCommand(c.WorkerRoleARN))
	}
}
