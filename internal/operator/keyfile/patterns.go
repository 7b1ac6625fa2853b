package keyfile

import (
	"errors"
	"regexp"
	"slices"
	"sync"
)

const (
	// plainKey matches a key with no symbols, such as hex or Base64. A symbol at one end of such a
	// key was copied by mistake, whereas a generated password has symbols throughout.
	plainKey = `[\w+/-]{16,}=*`
	quote    = `["'` + "`" + `]`
	// nonASCIIPunct matches punctuation outside ASCII, such as “ or 」.
	nonASCIIPunct = `[^\x00-\x7f\PP]`

	// labelAndKey matches text that is as likely to be a label and a key as to be one key: it has a
	// word before the separator, or no symbol after it.
	labelAndKey = `^-*(\p{Lu}?[\p{Ll}._-]{3,}|\p{Lo}+|[A-Z_]{3,}|([A-Z]?[a-z]{2,}){2,})[=:,：][^=\s]\S*$|` +
		`^[\w./:+-]+[=:,：]` + plainKey + `$`
	// possibleExtras matches a valid key whose start or end could be a label or punctuation.
	possibleExtras = `^[\w.-]+[=:,][^=]|[%,;\\]$|#[a-z-]+$|^[^\w+/-].{0,7}[[:alnum:]]{32}|[[:alnum:]]{32}[^\w+/=-]`
	// labelWords matches words from a console or a script at the start or the end of a line.
	labelWords = `(?i)^((your|the|webhook|signing|mutual|client|shared) )*(secret|key|token)\b|` +
		`^(export|set|echo|const|bearer) | (copy|reveal|hide|show)$`
)

// A rule refuses text that matches any of its patterns.
type rule struct {
	problem  string
	patterns []string
}

func newRule(problem string, patterns ...string) rule { return rule{problem, patterns} }

// keyRules refuse what people copy in place of a key, or along with it.
var keyRules = []rule{
	newRule("is masked or cut short: reveal the key in the sender's console, and copy all of it",
		`[•●∙…█■]|··|\*{3}|\.{3}|(?i:x{8})|#{6}`),
	newRule("has a placeholder, or the name of where the key is kept: give the key itself",
		`(?i)^(<[\w -]+>|\$\{.*\}|\{\{.*\}\}|%\w+%|null|none|undefined|todo|change_?-?me|\W?redacted\W?)$`,
		`(?i)(^|_)(your|replace|insert|paste)[_-][a-z_-]+$`,
		`(?i)^(process\.env|os\.environ|os\.getenv|op://|arn:aws|\$env:)`,
		`^\$[A-Za-z_]+$|^\$?([A-Z\d]+_)+(SECRET|KEY|TOKEN)(_[A-Z\d]+)*$`,     // a variable
		`^([A-Za-z_]+(\.|::|->))+[A-Za-z_]*`+keyWord+`\w*[,;]?$`,             // a field
		`^[A-Za-z_.]+\(\w*\)[,;]?$`,                                          // a call
		`^\*[a-z_-]+$|^![A-Za-z]+ `,                                          // a YAML alias or tag
		`^(~|\.\.?)/[a-z._/-]+$|^/[a-z]{3,}/[\w./-]+$|^[A-Z]:\\[\w .\\-]+$`), // a path
	newRule("has an encrypted value: decrypt the file first",
		`(?i)^(enc[\[(]|encrypted:|vault:|\{cipher\}|\$ANSIBLE_VAULT)`),
	newRule("has a URL, not a key", `^[a-z]+://`),
	newRule("has quotes, brackets, punctuation or code around the key: leave the key alone on the line",
		`^(`+quote+`|`+nonASCIIPunct+`)|(`+quote+`|`+nonASCIIPunct+`)$`,
		`^(\(.*\)|\[.*\]|\{.*\}|<.*>|\*.*\*|~.*~|_+[^_]{16,}_+|[|>][+-]?)$`,
		`[(\[]["'].*["'][,)\]]|</[a-z]+>|`+quote+`[,;]$|\\[nr]$`,
		`^=`+plainKey+`$|^`+plainKey+`([,;:.%\\]|#[a-z][a-z -]*|[^\x00-\x7f])$`),
}

// joinedLabelRule is separate from keyRules because a valid "user:password" can match it.
var joinedLabelRule = newRule("has a label or a button's text joined to the key: leave the key alone on the line",
	`^\S*`+keyWord+`(_[A-Za-z\d]+)*\W?([=:,;|>]|`+nonASCIIPunct+`)[^=]`,
	`\S{16}(Copy|Copied|Reveal|Show|Hide)$`)

// checkRules returns the problem of the first rule that refuses text, or nil.
func checkRules(text string, rules ...rule) error {
	for _, r := range rules {
		if slices.ContainsFunc(r.patterns, func(pattern string) bool { return matches(pattern, text) }) {
			return errors.New(r.problem)
		}
	}
	return nil
}

// compiledPatterns caches a *regexp.Regexp for each pattern, because every line of a file is
// matched against the patterns of every sender.
var compiledPatterns sync.Map

func matches(pattern, text string) bool {
	compiled, ok := compiledPatterns.Load(pattern)
	if !ok {
		compiled = regexp.MustCompile(pattern)
		compiledPatterns.Store(pattern, compiled)
	}
	return compiled.(*regexp.Regexp).MatchString(text)
}
