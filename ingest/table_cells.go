package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/graphcube/graphcube/internal/spelling"
)

// cellKind is what a workbook or a Parquet file says of a cell.
type cellKind uint8

const (
	textCell cellKind = iota
	// typedCell is a number or a time, in the spelling that the decoder reads.
	typedCell
	// listCell is a JSON array.
	listCell
	// brokenCell has no value. Its text says why.
	brokenCell
)

func (r *rawRecord) kind(column int) cellKind {
	if r.kinds == nil {
		return textCell
	}
	return r.kinds[column]
}

func (r *rawRecord) clone() rawRecord {
	copied := rawRecord{bytes: bytes.Clone(r.bytes), line: r.line, fault: r.fault, kinds: slices.Clone(r.kinds)}
	for _, text := range r.cells {
		copied.cells = append(copied.cells, bytes.Clone(text))
	}
	return copied
}

func (r *rawRecord) texts() []string {
	texts := make([]string, len(r.cells))
	for i, text := range r.cells {
		texts[i] = string(text)
	}
	return texts
}

func allEmpty(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(text []byte) bool { return len(text) > 0 })
}

// repeatsHeader finds where files have been joined end to end.
func repeatsHeader(cells [][]byte, columns []string) bool {
	return len(columns) > 1 && slices.EqualFunc(cells, columns, func(text []byte, name string) bool { return string(text) == name })
}

// reordersHeader finds where files with the same columns in different orders have been joined. Single letters may well be nodes.
func reordersHeader(cells [][]byte, columns []string) bool {
	for _, text := range cells {
		if len(text) == 1 || !slices.Contains(columns, string(text)) {
			return false
		}
	}
	return len(columns) > 1 && !slices.ContainsFunc(columns, func(name string) bool {
		return !slices.ContainsFunc(cells, func(text []byte) bool { return string(text) == name })
	})
}

// sharedLetters have the same byte in the Windows code pages of Western and Central Europe.
const sharedLetters = "\xc1\xc2\xc4\xc7\xc9\xcb\xcd\xce\xd3\xd4\xd6\xda\xdc\xdf\xe1\xe2\xe4\xe7\xe9\xeb\xed\xee\xf3\xf4\xf6\xfa\xfc"

// isPlainlyLatin reports whether text that is not UTF-8 needs no code page to be named: each of its
// high bytes is such a letter within a Latin word, or a no-break space between digits.
func isPlainlyLatin(text []byte) bool {
	is := func(at int, test func(byte) bool) bool { return at >= 0 && at < len(text) && test(text[at]) }
	for start := 0; start < len(text); start++ {
		if text[start] < utf8.RuneSelf || text[start] == 0xa0 && is(start-1, isDigit) && is(start+1, isDigit) {
			continue
		}
		end := start
		for end < len(text) && strings.IndexByte(sharedLetters, text[end]) >= 0 {
			end++
		}
		if end == start || end > start+2 || !is(start-1, isLetter) && (!is(end, isLetter) || !is(end+1, isLetter)) {
			return false
		}
		start = end - 1
	}
	return true
}

func isLetter(c byte) bool { return c|0x20-'a' < 26 }

// tidyText checks and tidies a record that is not all ASCII.
func (r *rawRecord) tidyText() error {
	if !utf8.Valid(r.bytes) {
		latin := isPlainlyLatin(r.bytes)
		for i, text := range r.cells {
			// Every byte has a reading in this code page.
			if r.cells[i], _ = charmap.Windows1252.NewDecoder().Bytes(text); !latin && !utf8.Valid(text) {
				return fmt.Errorf("%s %w; set encoding to the file's code page, such as windows-1252, in which it reads %s, or save the file as UTF-8",
					quoted(text), errNotUTF8, quoted(r.cells[i]))
			}
		}
	}
	for i, text := range r.cells {
		r.cells[i] = spelling.Canonical(text)
	}
	return nil
}

var (
	errNotUTF8    = errors.New("is not valid UTF-8")
	errUndecoded  = errors.New("some of its bytes mean nothing in the file's encoding; correct them, or the source's encoding")
	errTotalsRow  = errors.New("it looks like a row of totals, which would count everything twice; delete it, or if it is a record, put its first field in quotes")
	errCommentRow = errors.New("it starts like a comment but has the fields of a record; delete it, or if it is a record, put its first field in quotes")
)

var totalWords = []string{"total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "totaal", "totale", "suma"}

// looksLikeTotals reports whether a row has such a word first, and then nothing but numbers and blanks.
func (r *rawRecord) looksLikeTotals() bool {
	if len(r.cells) < 2 || len(r.cells[0]) < 3 || r.fault != nil {
		return false
	}
	first := r.cells[0]
	if c := first[0] | 0x20; c != 't' && c != 's' && c != 'g' || !isLetter(first[2]) || r.bytes[0] == '"' {
		return false
	}
	first = bytes.TrimSuffix(first, []byte{':'})
	if !slices.ContainsFunc(totalWords, func(word string) bool { return len(word) == len(first) && strings.EqualFold(word, string(first)) }) {
		return false
	}
	return !allEmpty(r.cells[1:]) && !slices.ContainsFunc(r.cells[1:], func(text []byte) bool { return len(text) > 0 && !isNumber(text) })
}

// sameName matches a header's name to a field's, whatever their case, spaces and punctuation.
func sameName(name, path string) bool {
	if strings.HasPrefix(path, "_") {
		return strings.EqualFold(name, path) // A column named op is no _op.
	}
	folded := foldName(name)
	return name == path || folded != "" && folded == foldName(path)
}

func foldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) {
			return unicode.ToLower(unicode.ToUpper(r))
		}
		return -1
	}, norm.NFKC.String(name))
}
