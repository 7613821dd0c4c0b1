package tabular

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
)

// Record is a record cut from a file. It is valid until the next one is.
type Record struct {
	Bytes []byte
	Line  int
	// Cells is set in a table, and Kinds in one whose cells have types.
	Cells [][]byte
	Kinds []CellKind
	// Fault says why the record cannot be read.
	Fault error
	// ASCII is set for a row of text that is all ASCII.
	ASCII bool
}

// CellKind is what a workbook or a Parquet file says of a cell.
type CellKind uint8

// The kinds of cell.
const (
	TextCell CellKind = iota
	// TypedCell is a number or a time, in the spelling that the decoder reads.
	TypedCell
	// ListCell is a JSON array.
	ListCell
	// BrokenCell has no value. Its text says why.
	BrokenCell
)

// Kind returns the kind of a cell.
func (r *Record) Kind(column int) CellKind {
	if r.Kinds == nil {
		return TextCell
	}
	return r.Kinds[column]
}

// Clone returns a copy that stays valid.
func (r *Record) Clone() Record {
	copied := Record{Bytes: bytes.Clone(r.Bytes), Line: r.Line, Fault: r.Fault, Kinds: slices.Clone(r.Kinds)}
	for _, text := range r.Cells {
		copied.Cells = append(copied.Cells, bytes.Clone(text))
	}
	return copied
}

// Texts returns the cells as strings.
func (r *Record) Texts() []string {
	texts := make([]string, len(r.Cells))
	for i, text := range r.Cells {
		texts[i] = string(text)
	}
	return texts
}

// AllEmpty reports whether no cell has text.
func AllEmpty(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(text []byte) bool { return len(text) > 0 })
}

// RepeatsHeader finds where files have been joined end to end.
func RepeatsHeader(cells [][]byte, columns []string) bool {
	same := func(text []byte, name string) bool { return string(text) == name }
	return len(columns) > 1 && slices.EqualFunc(cells, columns, same)
}

// reordersHeader finds where files with the same columns in different orders have been joined. Single letters may well
// be nodes.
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

// These are the faults of records.
var (
	ErrNotUTF8   = errors.New("is not valid UTF-8")
	ErrUndecoded = errors.New("some of its bytes mean nothing in the file's encoding; " +
		"correct them, or the source's encoding")
	ErrTotalsRow = errors.New("it looks like a row of totals, which would count everything twice; " +
		"delete it, or if it is a record, put its first field in quotes")
	errCommentRow = errors.New("it starts like a comment but has the fields of a record; " +
		"delete it, or if it is a record, put its first field in quotes")
)

var totalWords = []string{
	"total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "totaal", "totale", "suma",
}

// LooksLikeTotals reports whether a row has such a word first, and then nothing but numbers and blanks.
func (r *Record) LooksLikeTotals() bool {
	if len(r.Cells) < 2 || len(r.Cells[0]) < 3 || r.Fault != nil {
		return false
	}
	first := r.Cells[0]
	c := first[0] | 0x20
	mayStartWord := c == 't' || c == 's' || c == 'g'
	if !mayStartWord || !scan.IsLetter(first[2]) || r.Bytes[0] == '"' {
		return false
	}
	first = bytes.TrimSuffix(first, []byte{':'})
	isFirst := func(word string) bool { return len(word) == len(first) && strings.EqualFold(word, string(first)) }
	if !slices.ContainsFunc(totalWords, isFirst) {
		return false
	}
	isText := func(text []byte) bool { return len(text) > 0 && !notation.IsNumber(text) }
	return !AllEmpty(r.Cells[1:]) && !slices.ContainsFunc(r.Cells[1:], isText)
}

// SameName matches a header's name to a field's, whatever their case, spaces and punctuation.
func SameName(name, path string) bool {
	if strings.HasPrefix(path, "_") {
		return strings.EqualFold(name, path) // A column named op is no _op.
	}
	folded := FoldName(name)
	return name == path || folded != "" && folded == FoldName(path)
}

// FoldName keeps only the letters and digits of a name, in one case.
func FoldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) {
			return unicode.ToLower(unicode.ToUpper(r))
		}
		return -1
	}, norm.NFKC.String(name))
}
