package syntax

import (
	"slices"
	"strings"
	"unicode"
)

// A mistaken word is often right in another language, and its nearest spelling in this one would mislead.
// These tables say what to write for such words. Their keys are lists of words, in lower case.
var (
	ForeignWords = map[string]string{
		"as":      "a name comes first, as in total = sum(duration)",
		"between": "write two tests, as in duration >= 1 and duration <= 5",
		"like":    "to test how a text starts, write derive start = prefix(label, 3) | dice start = 'abc'",
		"is null": "a blank level or label equals '(unknown)', and a missing measure passes not x = x",
	}
	// These are fair names for a measure, so only the parser looks for them.
	foreignClauses = map[string]string{
		"return":   "every alias is a column already; to keep some, write | by a, b",
		"optional": "an optional part follows a comma, as in match (a)-->(b), optional (b)-->(c)",
	}
)

// isUnit reports whether a word is the h of 1h.
func isUnit(word Token) bool {
	return word.Kind == NameToken && slices.Contains([]string{"s", "m", "h", "d", "w"}, word.Text) &&
		word.Offset > 0 && unicode.IsDigit(rune(word.Query[word.Offset-1]))
}

// ForeignRemedy looks a word up in such a table, and returns "" if it is not there.
func ForeignRemedy(table map[string]string, word Token) string {
	for words, remedy := range table {
		if word.Kind == NameToken && slices.Contains(strings.Fields(words), strings.ToLower(word.Text)) {
			return remedy
		}
	}
	return ""
}
