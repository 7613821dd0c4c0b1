package scan

import (
	"bytes"
	"fmt"

	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// The limits of a record.
const (
	MaxRecordBytes = transcode.MaxBytes
	MaxJSONDepth   = transcode.MaxDepth
)

// ErrTooLarge is the fault of a record past [MaxRecordBytes].
var ErrTooLarge = fmt.Errorf("the record is past the limit of %d MiB; leave out its largest fields", MaxRecordBytes>>20)

type valueKind uint8

// The kinds of value. Those before Array are single.
const (
	Absent valueKind = iota
	// Scalar is JSON text, a number as written, a boolean, or null as empty text.
	Scalar
	// Cell is text from a table, where semicolons part the nodes of a list.
	Cell
	// Timestamp is the Kafka timestamp, in milliseconds, and ChangeTime the time of a change event.
	Timestamp
	ChangeTime
	Array
	Object
	// HalfCharacter is JSON text with an unpaired surrogate.
	HalfCharacter
	// Fieldless is an element of a list that is no object, where a path asks for its field.
	Fieldless
)

// Value is one field of a record, whatever the record's format.
type Value struct {
	// Text is the content of a single value, and the JSON of any other.
	Text []byte
	Kind valueKind
	// depth counts the JSON objects around it.
	depth uint8
	// First and Count place an array's elements among the row's items.
	First, Count int32
}

// Single reports whether the value is absent or one text.
func (v *Value) Single() bool { return v.Kind < Array }

// Blank reports whether the value is absent, null or white space.
func (v *Value) Blank() bool { return len(TrimSpace(v.Text)) == 0 }

// row holds the wanted fields of one record. They point into the record's bytes or into Scratch.
type row struct {
	Values  []Value
	Items   []Value
	Scratch []byte
	// ASCII is set if the values are known to be ASCII, which spares looking at each.
	ASCII bool
}

// Reset empties the row, and keeps its buffers.
func (r *row) Reset() {
	clear(r.Values)
	r.ASCII = false
	r.Items = r.Items[:0]
	r.Scratch = r.Scratch[:0]
}

// Elements returns those of an array in this row.
func (r *row) Elements(array *Value) []Value { return r.Items[array.First : array.First+array.Count] }

// Nodes returns the items of a slot, blanks and repeats included.
func (s *Scanner) Nodes(slot int, list bool) []Value {
	v := &s.Values[slot]
	switch {
	case v.Kind == Array:
		return s.Elements(v)
	case v.Kind != Cell || !list || len(v.Text) == 0:
		return s.Values[slot : slot+1]
	case v.Text[0] == '[':
		if parsed, ok := s.ScanValue(v.Text); ok {
			return s.Elements(&parsed)
		}
	}
	first := len(s.Items)
	for node := range bytes.SplitSeq(v.Text, []byte{';'}) {
		if len(node) < len(v.Text) {
			node = TrimSpace(node)
		}
		s.Items = append(s.Items, Value{Text: node, Kind: Scalar})
	}
	return s.Items[first:]
}

// AppendJSONList writes the items that are not blank as an array.
func AppendJSONList(json []byte, items []Value) []byte {
	json = append(json, '[')
	for i := range items {
		if !items[i].Blank() {
			json = append(AppendJSONValue(json, &items[i]), ',')
		}
	}
	return transcode.Close(json, ']')
}

// AppendJSONValue writes a single value as a string, and any other as it came.
func AppendJSONValue(json []byte, v *Value) []byte {
	switch {
	case v.Kind == HalfCharacter:
		return append(append(append(json, '"'), v.Text...), '"')
	case v.Single():
		return transcode.AppendText(json, v.Text)
	}
	return append(json, v.Text...)
}
