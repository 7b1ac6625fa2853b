package catalogue

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the table in docs/reference/senders.md")

func TestTheDocsHaveEverySender(t *testing.T) {
	const path, heading = "../../../docs/reference/senders.md", "| Scheme | Signed | A captured request, sent again | Evidence | Note |\n"
	table := heading + "|---|---|---|---|---|\n"
	for _, sender := range Senders() {
		e := Describe(sender)
		table += fmt.Sprintf("| [`%s`](%s) | %s | %s | %s | %s |\n", e.Name, e.Page, cmp.Or(strings.Join(e.Signed, ", "), "**nothing**"), e.IfResent, e.Evidence, e.Note)
	}
	docs := readFile(t, path)
	before, rest, _ := strings.Cut(docs, heading)
	_, after, _ := strings.Cut(rest, "\n\n")
	want := before + table + "\n" + after
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if docs != want {
		t.Error("docs/reference/senders.md is out of date: run go test ./internal/operator/catalogue -update")
	}

	count := fmt.Sprint(len(Senders()), " senders")
	if !strings.Contains(readFile(t, "../../../README.md"), count) {
		t.Errorf("the README does not say %q", count)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
