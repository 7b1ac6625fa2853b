package sender_test

import (
	"testing"
	"testing/synctest"

	"example.com/hookgate/internal/config/sources"
	"example.com/hookgate/internal/operator/sender"
	"example.com/hookgate/pkg/verify"
)

func sourceWith(recipe *verify.Recipe) *sources.Source {
	return &sources.Source{Sender: verify.Sender{Recipe: recipe}}
}

func TestTheTimestampIsAddedInTheRecipesUnit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // the clock is stopped at the start of 2000
		for _, test := range []struct{ unit, body, want string }{
			{"", "{ }", `{"at":946684800}`},
			{"s", `{"z": 1.0, "a": {}}`, `{"at":946684800,"z": 1.0, "a": {}}`},
			{"ms", "{}", `{"at":946684800000}`},
			{"rfc3339", "{}", `{"at":"2000-01-01T00:00:00Z"}`},
		} {
			source := sourceWith(&verify.Recipe{Timestamp: "json:at", TimestampUnit: test.unit})
			got, field := sender.AddTimestamp(source, []byte(test.body))
			if string(got) != test.want || field != "at" {
				t.Errorf("%+v: got %s and the field %q", test, got, field)
			}
		}
	})
}

func TestWhenNoTimestampIsAdded(t *testing.T) {
	inBody := &verify.Recipe{Timestamp: "json:at"}
	for name, test := range map[string]struct {
		recipe *verify.Recipe
		body   string
	}{
		"no recipe":       {nil, "{}"},
		"in a header":     {&verify.Recipe{Timestamp: "header:at"}, "{}"},
		"a nested field":  {&verify.Recipe{Timestamp: "json:a.at"}, "{}"},
		"already present": {inBody, `{"at": 1}`},
		"an array":        {inBody, "[]"},
		"null":            {inBody, "null"},
	} {
		got, field := sender.AddTimestamp(sourceWith(test.recipe), []byte(test.body))
		if string(got) != test.body || field != "" {
			t.Errorf("%s: got %s and the field %q", name, got, field)
		}
	}
}
