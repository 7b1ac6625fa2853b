// Package spelling suggests the word that someone meant to type.
package spelling

import (
	"strings"
	"unicode/utf8"

	"github.com/hbollon/go-edlib"
)

// Nearest returns the first word that starts with typed, or else the word that is the fewest edits
// away from it. An edit adds, drops or changes a letter, or swaps two adjacent letters.
// Nearest returns "" if no word is close.
func Nearest(typed string, words []string) string {
	typed = strings.ToLower(strings.TrimSpace(typed))
	nearest := ""
	letters := utf8.RuneCountInString(typed)
	editLimit := min(letters/3+2, letters) // a word must need fewer edits than this
	for _, word := range words {
		if letters > 2 && strings.HasPrefix(word, typed) {
			return word
		}
		if letters-len(word) >= editLimit { // skip the slow comparison for long pasted text
			continue
		}
		edits := edlib.OSADamerauLevenshteinDistance(typed, word)
		if edits < editLimit {
			nearest, editLimit = word, edits
		}
	}
	return nearest
}
