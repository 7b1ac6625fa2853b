package destinations

import (
	"fmt"
	"strings"

	"example.com/hookgate/internal/platform/jq"
	"example.com/hookgate/pkg/event"
)

// variableNames are the jq variables of a filter or a transform. The input is the event's body.
var variableNames = []string{"$source", "$id", "$type", "$path", "$query", "$headers"}

// VariablesOf returns the values of an expression's variables for one event.
func VariablesOf(d event.Delivery) []any {
	headers := make(map[string]any, len(d.Headers))
	for name, value := range d.Headers {
		headers[name] = value
	}
	return []any{d.Source, d.ID, d.Type, d.Path, d.Query, headers}
}

// HasExpressions reports whether the destination has a filter or a transform.
func (d *Destination) HasExpressions() bool { return d.Filter != nil || d.Transform != nil }

// Compile compiles the text of the named field. It returns nil if the field is not set.
func Compile(field string, text *string) (*jq.Expression, error) {
	if text == nil {
		return nil, nil
	}
	if strings.TrimSpace(*text) == "" {
		return nil, fmt.Errorf("%s is empty: leave the field out to do without it", field)
	}
	expression, err := jq.Compile(*text, variableNames)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", field, err)
	}
	return expression, nil
}
