package loop

import (
	"context"
	"errors"
	"fmt"

	"example.com/hookgate/internal/config/destinations"
	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/local"
	"example.com/hookgate/internal/operator/apps"
	"example.com/hookgate/internal/operator/catalogue"
	"example.com/hookgate/pkg/verify"
)

func (o Options) validateSignAs() error {
	if o.SignAs == "" {
		return nil
	}
	if o.Forward == "" {
		return errors.New("SIGN_AS needs FORWARD: set FORWARD to your app's URL")
	}
	sender, err := catalogue.Find(o.SignAs)
	_, isCustom := sender.Scheme.(verify.Custom)
	if err == nil && !isCustom { // a custom scheme's recipe is in a source, and is checked later
		_, err = destinations.SignAs{Scheme: sender.Scheme.Name()}.Sender()
	}
	if err != nil {
		return fmt.Errorf("SIGN_AS: %w", err)
	}
	return nil
}

// planSigning returns how requests to the destination "app" are signed, and which sources it gets.
func (o Options) planSigning(ctx context.Context, s *local.Stack) (apps.SigningPlan, error) {
	if o.SignAs == "" {
		return apps.SigningPlan{Sources: []string{destinations.All}}, nil
	}
	sender, err := catalogue.Find(o.SignAs)
	if err != nil {
		return apps.SigningPlan{}, err
	}
	_, isCustom := sender.Scheme.(verify.Custom)
	if o.SourcesFile == "" && !isCustom {
		if err := ensureSource(ctx, s, sender); err != nil {
			return apps.SigningPlan{}, err
		}
	}
	document, err := sources.Load(ctx, s.Sources)
	if err != nil {
		return apps.SigningPlan{}, err
	}
	plan, err := apps.PlanSigning(document, destinations.SignAs{Scheme: sender.Scheme.Name()}, nil)
	if err != nil {
		return plan, fmt.Errorf("SIGN_AS: %w", err)
	}
	return plan, nil
}

// ensureSource adds a source of the sender's scheme, with a random key, if there is none.
func ensureSource(ctx context.Context, s *local.Stack, sender verify.Sender) error {
	scheme := sender.Scheme.Name()
	key, err := destinations.Spec{SignAs: &destinations.SignAs{Scheme: scheme}}.NewKey()
	if err != nil {
		return err
	}
	source := sources.Spec{Scheme: scheme, Keys: sources.Keys{verify.Current: key}}
	if sender.Has("verifyToken") {
		source.VerifyToken = secretdoc.NewKey()
	}
	return sources.Edit(ctx, s.Sources, func(document *sources.Document) error {
		for _, name := range document.Names() {
			spec, _ := document.Spec(name)
			if spec.Scheme == scheme || name == scheme {
				return nil
			}
		}
		return document.Set(scheme, source)
	})
}
