package catalogue

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write the table in docs/reference/senders.md anew")

func TestTheDocsHaveEverySender(t *testing.T) {
	const path, heading = "../../../docs/reference/senders.md", "| Scheme | Signed | A captured request, sent again | Evidence | Note |\n"
	table := heading + "|---|---|---|---|---|\n"
	for _, sender := range Senders() {
		e := Describe(sender)
		table += fmt.Sprintf("| [`%s`](%s) | %s | %s | %s | %s |\n", e.Name, e.Page, cmp.Or(strings.Join(e.Signed, ", "), "**nothing**"), e.Replay, e.Evidence, e.Note)
	}
	docs, err := os.ReadFile(path)
	before, rest, _ := strings.Cut(string(docs), heading)
	_, after, _ := strings.Cut(rest, "\n\n")
	if want := before + table + "\n" + after; *update && err == nil {
		err = os.WriteFile(path, []byte(want), 0o644)
	} else if string(docs) != want {
		t.Error("docs/reference/senders.md is out of date: run go test ./internal/operator/catalogue -update")
	}
	readme, readErr := os.ReadFile("../../../README.md")
	if count := fmt.Sprint(len(Senders()), " senders"); !strings.Contains(string(readme), count) || errors.Join(err, readErr) != nil {
		t.Errorf("the README does not say %q: %v", count, errors.Join(err, readErr))
	}
}
