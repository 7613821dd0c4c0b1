package config

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/goccy/go-yaml/token"
)

// The parser's time grows with the square of a map's size, and it stores with
// each value the path of keys above it. So these limits are checked before it runs.
const (
	maxFileBytes = 256 << 10
	maxValues    = 10_000
	maxNesting   = 32
	maxKeyBytes  = 256
)

func checkCharacters(text string, r *report) bool {
	at := strings.IndexFunc(text, func(c rune) bool {
		return c == utf8.RuneError || unicode.IsControl(c) && c != '\n' && c != '\t' ||
			strings.ContainsRune(maskedOpen+maskedClose+maskedColon, c)
	})
	if at >= 0 {
		r.fail(placeOf(text, at), "this character is not printable UTF-8; remove it, or save the file as UTF-8")
	}
	return at < 0
}

func checkShape(tokens token.Tokens, r *report) bool {
	var indents []int // The columns of the keys and dashes that are still open.
	brackets, values := 0, 0
	for i, t := range tokens {
		isKey := i+1 < len(tokens) && tokens[i+1].Type == token.MappingValueType
		switch {
		case t.Type == token.CommentType || t.Type == token.CollectEntryType || t.Type == token.MappingValueType:
			continue
		case t.Type == token.SequenceEndType || t.Type == token.MappingEndType:
			brackets = max(brackets-1, 0)
			continue
		case t.Type == token.SequenceStartType || t.Type == token.MappingStartType:
			brackets++
		case brackets == 0 && (isKey || t.Type == token.SequenceEntryType):
			for len(indents) > 0 && indents[len(indents)-1] >= t.Position.Column {
				indents = indents[:len(indents)-1]
			}
			indents = append(indents, t.Position.Column)
		}
		values++
		switch {
		case values > maxValues:
			r.failTooManyValues()
		case brackets+len(indents) > maxNesting:
			r.fail(placeOfToken(t), "values are nested more than %d deep; check for brackets left open", maxNesting)
		case isKey && len(t.Value) > maxKeyBytes:
			r.fail(placeOfToken(t),
				"the text before this colon is past a key's limit of %d bytes; put it all in quotes if it is a value", maxKeyBytes)
		case t.Type == token.MappingKeyType:
			r.fail(placeOfToken(t), "a key must be plain text; remove the ? before it")
		default:
			continue
		}
		return false
	}
	return true
}

func (r *report) failTooManyValues() {
	r.fail(fileStart, "the file is past the limit of %d keys and values, with its aliases written out; make it smaller",
		maxValues)
}
