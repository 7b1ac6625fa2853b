package sources

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/hookgate/pkg/verify"
)

// For any document, each source is misconfigured or refuses an unsigned request, no error quotes
// a key, and writing the document back changes nothing.
func FuzzDocument(f *testing.F) {
	f.Add(`{"sources": {"a": {` + qstash + `, "url": "https://h/a", "maxBody": 1}, "b": {` + hub + `, "token": {` + minting + `}}}}`)
	f.Add("\ufeff" + `{"sources": {"a": null, "a": {"keys": null, "token": {"keys": {"": ""}}}}}`)
	f.Add(`{"sources": {"a": {"scheme": "sensedia", "keys": {"` + secretA + `": "current"}}}}`)
	f.Add(`{"sources": {"a": ` + strings.Repeat("[", 20000))
	f.Fuzz(func(t *testing.T, text string) {
		d, err := Parse([]byte(text))
		if err != nil {
			if strings.Contains(err.Error(), secretA) {
				t.Fatalf("the error quotes a key: %v", err)
			}
			return
		}
		again, err := Parse(d.Encode())
		if err != nil || !slices.Equal(again.Names(), d.Names()) {
			t.Fatalf("written back, it is %s: %v", d.Encode(), err)
		}
		for _, name := range d.Names() {
			before, _ := d.Spec(name)
			if after, _ := again.Spec(name); !reflect.DeepEqual(before, after) {
				t.Fatalf("%q changed when it was written back", name)
			}
			s, err := d.Source(name, Options{})
			if err == nil {
				_, err = s.Verifier.Verify(verify.Request{})
			}
			quotes := strings.Contains(fmt.Sprint(err), secretA) && !strings.Contains(name, secretA)
			if quotes || !errors.Is(err, ErrMisconfigured) && !errors.Is(err, verify.ErrMissingSignature) {
				t.Fatalf("%q: %v", name, err)
			}
		}
	})
}
