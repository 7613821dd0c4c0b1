package spelling

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"
)

// MentionedIn reports whether an erased key of some dimensions stands in any part of a record that could not be read.
func (s ErasedSet) MentionedIn(dimensions []string, parts [][]byte) bool {
	for dimension, keys := range s {
		if slices.Contains(dimensions, dimension) && slices.ContainsFunc(parts, keys.MentionedIn) {
			return true
		}
	}
	return false
}

// MentionedIn reports whether an erased key stands in a record that could not be read: as a JSON string, a cell or a
// word. Where the record breaks the rules nobody can tell whose value is whose, so any of them counts.
func (k *ErasedKeys) MentionedIn(record []byte) bool {
	if k == nil {
		return false
	}
	if k.Has(record) || k.amongStrings(record) {
		return true
	}
	const punctuation = "\"[]{},;|"
	for _, separators := range []string{",", ";", "|", "", punctuation, punctuation + " ='"} {
		parts := func(r rune) bool { return r < ' ' || r == utf8.RuneError || strings.ContainsRune(separators, r) }
		for piece := range bytes.FieldsFuncSeq(record, parts) {
			// In JSON, a number follows its name's colon.
			if k.Has(piece) || k.Has(bytes.Trim(piece, ": ")) {
				return true
			}
		}
	}
	return false
}

// amongStrings tries what stands between each quote and the next, since in a broken record any may be an opening one.
func (k *ErasedKeys) amongStrings(record []byte) bool {
	start := bytes.IndexByte(record, '"')
	for at := start + 1; start >= 0 && at < len(record); at++ {
		switch record[at] {
		case '\\':
			at++
		case '"':
			if k.Has(unquote(record[start : at+1])) {
				return true
			}
			start = at
		}
	}
	return false
}

func unquote(quoted []byte) []byte {
	var text string
	if bytes.IndexByte(quoted, '\\') < 0 || json.Unmarshal(quoted, &text) != nil {
		return quoted[1 : len(quoted)-1]
	}
	return []byte(text)
}
