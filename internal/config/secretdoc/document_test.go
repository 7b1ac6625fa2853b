package secretdoc

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
)

var things = Kind[thing]{Field: "things", Entry: "thing", ErrUnknown: errors.New("unknown"), ErrBlank: errors.New("blank")}

type thing struct {
	Name  string   `json:"name"`
	Count int      `json:"count,omitempty"`
	Tags  []string `json:"tags,omitempty"`
	Check *bool    `json:"check,omitempty"`
	Keys  Keys     `json:"keys,omitempty"`
}

func (t *thing) UnmarshalJSON(data []byte) error { return DecodeObject(data, t, "check") }

func expectCause(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "SECRET") {
		t.Errorf("got %v, want an error that contains %q and no secret", err, cause)
	}
}

func TestAnInvalidDocumentIsRefused(t *testing.T) {
	for text, cause := range map[string]string{
		"{\n \"things\": SECRET}":      "the things document: not JSON at line 2, column 12",
		`[]`:                           "must be a JSON object",
		`{"things": []}`:               `"things" must be a JSON object`,
		`{"Things": {}}`:               `unknown field "Things"`,
		`{"things": {}, "things": {}}`: `"things" is given twice`,
		"{\"things\": {\"\xe7\": 1}}":  "line 1 is not UTF-8",
	} {
		_, err := things.Parse([]byte(text))
		expectCause(t, err, cause)
	}
}

func TestAnEntryIsDecodedStrictlyAndDoesNotAffectOthers(t *testing.T) {
	for entry, cause := range map[string]string{
		`null`:                                 "must be a JSON object",
		`"SECRET"`:                             "must be a JSON object",
		`{"Name": "SECRET"}`:                   `unknown field "Name": the fields are name, count, tags, check, keys`,
		`{"SECRET-pasted-as-a-field-name": 1}`: "unknown field (a name of 29 bytes)",
		`{"name": "a", "name": "SECRET"}`:      `"name" is given twice`,
		`{"name": 1}`:                          `"name" must be text in quotes`,
		`{"count": "SECRET"}`:                  `"count" must be a whole number`,
		`{"tags": "SECRET"}`:                   `"tags" must be a list of texts`,
		`{"check": null}`:                      "check is null",
		`{"keys": {"a": "x", "a": "SECRET"}}`:  `keys: "a" is given twice`,
		`{}, "bad": {}`:                        `thing "bad": it is given twice`,
	} {
		d, err := things.Parse([]byte("\ufeff" + `{"things": {"bad": ` + entry + `, "good": {"name": "a", "tags": null}}}`))
		if err != nil {
			t.Fatal(err)
		}
		_, err = d.Spec("bad")
		expectCause(t, err, cause)
		if !errors.Is(err, ErrMisconfigured) {
			t.Errorf("%s: got %v, want ErrMisconfigured", entry, err)
		}

		if good, err := d.Spec("good"); err != nil || good.Name != "a" {
			t.Errorf("%s: the other entry is %+v, %v", entry, good, err)
		}
		if _, err := d.Spec("missing"); !errors.Is(err, things.ErrUnknown) {
			t.Errorf("got %v, want the Kind's ErrUnknown", err)
		}
		if !slices.Equal(d.Names(), []string{"bad", "good"}) {
			t.Errorf("%s: the names are %q", entry, d.Names())
		}
	}
}

type fakeStore struct{ text string }

func (s *fakeStore) Read(context.Context) ([]byte, error) { return []byte(s.text), nil }

func (s *fakeStore) Update(_ context.Context, edit func([]byte) ([]byte, error)) error {
	text, err := edit([]byte(s.text))
	if err == nil {
		s.text = string(text)
	}
	return err
}

func TestEditChangesOnlyWhatItMust(t *testing.T) {
	const original = `{"things":{"invalid": {"z":  1.50}, "a": {"name": "old"}, "b": {}}}`
	store := &fakeStore{original}
	err := things.Edit(t.Context(), store, func(*Document[thing]) error { return nil })
	if err != nil || store.text != original {
		t.Errorf("an edit with no change stored %s, %v", store.text, err)
	}

	err = things.Edit(t.Context(), store, func(d *Document[thing]) error { return d.Put("a", thing{Name: "old"}) })
	if err != nil || store.text != original {
		t.Errorf("putting an equal entry stored %s, %v", store.text, err)
	}

	err = things.Edit(t.Context(), store, func(d *Document[thing]) error {
		d.Remove("b")
		return errOutage
	})
	if !errors.Is(err, errOutage) || store.text != original {
		t.Errorf("a failed edit stored %s, %v", store.text, err)
	}

	err = things.Edit(t.Context(), store, func(d *Document[thing]) error {
		d.Remove("b")
		return d.Put("a", thing{Name: "new"})
	})
	const want = `{
  "things": {
    "invalid": {"z":  1.50},
    "a": {
      "name": "new"
    }
  }
}
`
	if err != nil || store.text != want {
		t.Errorf("got %s, %v", store.text, err)
	}
}

func TestReplaceKeepsEachOldKeyOnce(t *testing.T) {
	keys := Keys{}
	for _, step := range []struct{ key, kept string }{{"k1", ""}, {"k2", "previous"}, {"k2", ""}, {"k3", "previous-2"}} {
		if got := keys.Replace("current", step.key); got != step.kept {
			t.Errorf("%s: the old key is under %q, want %q", step.key, got, step.kept)
		}
	}
	if want := (Keys{"current": "k3", "previous": "k1", "previous-2": "k2"}); !maps.Equal(keys, want) {
		t.Errorf("got %v, want %v", keys, want)
	}
}

func TestAFingerprintIsTheStartOfTheSHA256(t *testing.T) {
	if got := Fingerprint("abc"); got != "ba7816bf" {
		t.Errorf("got %s", got)
	}
}
