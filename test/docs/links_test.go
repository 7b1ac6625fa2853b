// Package docs checks the manual's links and anchors, and the pages that the code names.
// It makes no network request, so a link to another site is checked only for its form.
package docs

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	codeBlock  = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan   = regexp.MustCompile("`[^`\n]*`")
	link       = regexp.MustCompile(`(?m)\]\(([^)]*)\)|^\[[^\]]+\]: +(\S+)`)
	heading    = regexp.MustCompile(`(?m)^#+ +(.*?)\s*$`)
	notInSlug  = regexp.MustCompile(`\]\([^)]*\)|[^\pL\pN _-]`)
	pageInCode = regexp.MustCompile(`(?:^|[^\w/-]|\.\./)(docs/[\w/-]+\.md(?:#[\w-]+)?)`)
)

var project = os.DirFS("../..")

// projectFiles returns the text of each file by its path, leaving out what the build generates.
func projectFiles(t *testing.T, root fs.FS) map[string]string {
	generated := []string{".aws-sam", ".git", ".local", ".tools", ".venv", "bin", "dist", "node_modules", "target"}
	files := map[string]string{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains(generated, entry.Name()):
			return fs.SkipDir
		case !entry.Type().IsRegular():
			return nil
		}
		text, err := fs.ReadFile(root, name)
		files[name] = string(text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// anchors returns the anchor that GitHub gives each heading of a page.
func anchors(page string) []string {
	var all []string
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		slug := strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		anchor := slug
		if seen[slug] > 0 {
			anchor = fmt.Sprint(slug, "-", seen[slug])
		}
		seen[slug]++
		all = append(all, anchor)
	}
	return all
}

// links returns the targets of a page's links and images.
func links(page string) []string {
	var targets []string
	prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(page, ""), "")
	for _, match := range link.FindAllStringSubmatch(prose, -1) {
		targets = append(targets, match[1]+match[2])
	}
	return targets
}

// problemWith says what is wrong with a link in the file from, or returns "".
func problemWith(root fs.FS, from, target string) string {
	u, err := url.Parse(target)
	switch {
	case err != nil || target == "":
		return "is not a URL"
	case u.Scheme != "" && u.Host == "":
		return "has no host"
	case u.Scheme != "":
		return ""
	}
	name := from
	if u.Path != "" {
		name = path.Join(path.Dir(from), u.Path)
	}
	if _, err := fs.Stat(root, name); err != nil {
		return "leads to no file"
	}
	page, _ := fs.ReadFile(root, name) // a folder has no headings
	if u.Fragment != "" && !slices.Contains(anchors(string(page)), u.Fragment) {
		return "leads to no heading"
	}
	return ""
}

func brokenLinks(t *testing.T, root fs.FS) []string {
	var broken []string
	check := func(file, from, target string) {
		if problem := problemWith(root, from, target); problem != "" {
			broken = append(broken, fmt.Sprintf("%s: %s %s", file, target, problem))
		}
	}
	for name, text := range projectFiles(t, root) {
		if path.Ext(name) == ".md" {
			for _, target := range links(text) {
				check(name, name, target)
			}
		} else if path.Dir(name) != "test/docs" { // the examples below are broken on purpose
			for _, match := range pageInCode.FindAllStringSubmatch(text, -1) {
				check(name, "README.md", match[1])
			}
		}
	}
	slices.Sort(broken)
	return broken
}

func TestEveryLinkAndAnchorExists(t *testing.T) {
	for _, problem := range brokenLinks(t, project) {
		t.Error(problem)
	}
}

func TestTheIndexListsEveryPage(t *testing.T) {
	files := projectFiles(t, project)
	listed := links(files["docs/README.md"])
	for name := range files {
		page, isInDocs := strings.CutPrefix(name, "docs/")
		if isInDocs && path.Ext(page) == ".md" && page != "README.md" && !slices.Contains(listed, page) {
			t.Errorf("docs/README.md does not list %s", page)
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	got := brokenLinks(t, fstest.MapFS{
		"docs/a.md": {Data: []byte("# The `id`, once\n## Twice\n## Twice\n```sh\n# Comment\n[x](in-code.md)\n```\n" +
			"[1](#the-id-once) [2](#twice-1) [3](../main.go) [4](https://example.com) `[5](in-span.md)`\n" +
			"[6](#comment) [7](b.md) ![8](../../outside.png) [9](https:example.com) [10]()\n[11]: c.md\n")},
		"main.go": {Data: []byte("// See docs/a.md#twice, docs/a.md#gone and docs/d.md.")},
	})
	want := []string{
		"docs/a.md:  is not a URL",
		"docs/a.md: #comment leads to no heading",
		"docs/a.md: ../../outside.png leads to no file",
		"docs/a.md: b.md leads to no file",
		"docs/a.md: c.md leads to no file",
		"docs/a.md: https:example.com has no host",
		"main.go: docs/a.md#gone leads to no heading",
		"main.go: docs/d.md leads to no file",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
