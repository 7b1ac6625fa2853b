package jq

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"
)

func run(t *testing.T, expression, input string) (string, error) {
	t.Helper()
	e, err := Compile(expression, []string{"$id"})
	if err != nil {
		t.Fatal(err)
	}
	decoded, err := Decode([]byte(input))
	if err != nil {
		return "", err
	}
	values, err := e.Run(t.Context(), decoded, []any{"evt_1"}, 1)
	if len(values) == 0 {
		return "", err
	}
	output, err := Encode(values[0])
	return string(output), err
}

func TestValues(t *testing.T) {
	t.Setenv("PRIVATE", "x")
	for _, test := range []struct{ expression, input, want string }{
		{".", `{"big": 123456789012345678901234567890, "id": 1152921506151679042, "price": 10.50, "zero": -0}`, `{"big":123456789012345678901234567890,"id":1152921506151679042,"price":10.50,"zero":-0}`},
		{".n + 1", `{"n": 9223372036854775807}`, "9223372036854775808"},
		{".price > 10", `{"price": 10.50}`, "true"},
		{"[.a, $id]", `{"a": 1, "a": [true, null, "<é>"]}`, `[[true,null,"<é>"],"evt_1"]`},
		{"[env, $ENV]", "1", "[{},{}]"},
		{"1, error", "1", "1"},
		{"halt", "1", ""},
		{"1", strings.Repeat("[", MaxDepth) + strings.Repeat("]", MaxDepth), "1"},
	} {
		if got, err := run(t, test.expression, test.input); got != test.want || err != nil {
			t.Errorf("%s: got %s, %v", test.expression, got, err)
		}
	}
}

func TestLimits(t *testing.T) {
	for name, test := range map[string]struct {
		expression, input string
		want              error
	}{
		"a loop":              {"last(repeat(1))", "1", ErrTooSlow},
		"a deep input":        {".", strings.Repeat("[", MaxDepth+1), ErrTooDeep},
		"a large input":       {".", strings.Repeat(" ", MaxSize) + "1", ErrTooLarge},
		"two inputs":          {".", "1 2", ErrNotJSON},
		"a cut input":         {".", `{"a": [1`, ErrNotJSON},
		"a deep value":        {"reduce range(2000) as $i (0; {a: [.]})", "1", ErrTooDeep},
		"a value that shares": {"reduce range(100) as $i (0; [., .])", "1", ErrTooLarge},
		"a value of escapes":  {`["\u0001" * 2000000]`, "1", ErrTooLarge},
	} {
		if _, err := run(t, test.expression, test.input); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}

func TestAFailureQuotesTheInputOnlyInItsDetail(t *testing.T) {
	_, err := run(t, ".card.number", `{"card": "private"}`)
	if failure, ok := errors.AsType[*RunError](err); !ok || !strings.Contains(failure.Detail, "private") || strings.Contains(err.Error(), "private") {
		t.Errorf("got %#v", err)
	}
}

func TestTheCallersCancellationIsNotReportedAsTooSlow(t *testing.T) {
	e, _ := Compile("last(repeat(1))", nil)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := e.Run(ctx, nil, nil, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestASyntaxErrorPointsAtItsColumn(t *testing.T) {
	for text, want := range map[string][2]string{
		`.amount >`:                   {"it ends too early at line 1, column 10", ".amount >\n         ^"},
		".a and\r\n.b = = \"SECRET\"": {"it has something unexpected at line 2, column 6", ".b = = \"SECRET\"\n     ^"},
		`.é == 'SECRET'`:              {"it has something unexpected at line 1, column 2", ".é == 'SECRET'\n ^"},
		`.a == “SECRET”`:              {"only straight double quotes", ".a == “SECRET”\n      ^"},
		`'.a'`:                        {"only what is between the single quotes", "'.a'\n^"},
		`jq -r '.a'`:                  {"only what is between the single quotes", "jq -r '.a'\n      ^"},
		`.a && .b`:                    {`write "and" or "or"`, ".a && .b\n   ^"},
		`.a || .b`:                    {`write "and" or "or"`, ".a || .b\n    ^"},
		"# a note\n":                  {"only comments", "# a note\n        ^"},
		".a\u00a0> 1":                 {"invisible character", ".a\u00a0> 1\n  ^"},
		`.a | count`:                  {"function not defined: count/0 at line 1, column 6", ".a | count\n     ^"},
		`$sorce`:                      {"variable not defined: $sorce", "$sorce\n^"},
		`input`:                       {"not available", "input\n^"},
		`import "SECRET" as a; .`:     {"not available", "import \"SECRET\" as a; .\n^"},
	} {
		_, err := Compile(text, nil)
		syntax, ok := errors.AsType[*SyntaxError](err)
		if !ok || !strings.Contains(err.Error(), want[0]) || syntax.Pointer() != want[1] || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: got %#v", text, err)
		}
	}
}

func FuzzDecodeAgreesWithEncodingJSON(f *testing.F) {
	f.Add([]byte(`{"a": [1, -0, 1e3, "\u00e9", null, true], "a": {}}`))
	f.Add([]byte(`[1,]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := Decode(data); !errors.Is(err, ErrTooDeep) && (err == nil) != json.Valid(data) {
			t.Errorf("got %v", err)
		}
	})
}
