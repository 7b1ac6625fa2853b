package sources

import (
	"fmt"
	"maps"
	"strings"

	"example.com/hookgate/internal/config/secretdoc"
	"example.com/hookgate/pkg/verify"
)

// IsPublished reports whether a vendor has published key, as in its docs. Anyone can sign with such a
// key, so it is unsafe for every scheme.
func IsPublished(key string) bool { return verify.PublisherOf(key) != "" }

// SkipWarning returns a warning that lists the published keys that were skipped, or nil.
func (s *Source) SkipWarning() error {
	if s.Skipped == nil {
		return nil
	}
	return fmt.Errorf("skipped %s: a key that its vendor has published never verifies, since anyone can sign with it", strings.Join(s.Skipped, ", "))
}

// withoutPublished returns a copy of spec without its published keys, and describes those keys.
func withoutPublished(spec Spec) (_ Spec, skipped []string) {
	keepPrivate := func(keys Keys, kind string) Keys {
		keys = maps.Clone(keys)
		for _, label := range keys.Labels() {
			if IsPublished(keys[label]) {
				delete(keys, label)
				skipped = append(skipped, "the "+kind+" "+secretdoc.Quote(label))
			}
		}
		return keys
	}
	spec.Keys = keepPrivate(spec.Keys, "key")
	if spec.Token != nil {
		spec.Token = new(*spec.Token)
		spec.Token.Keys = keepPrivate(spec.Token.Keys, "token key")
	}
	return spec, skipped
}
