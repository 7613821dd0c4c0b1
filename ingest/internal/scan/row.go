package scan

import (
	"fmt"

	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

const (
	MaxRecordBytes = transcode.MaxBytes
	MaxJSONDepth   = transcode.MaxDepth
)

var ErrTooLarge = fmt.Errorf("the record is past the limit of %d MiB; leave out its largest fields", MaxRecordBytes>>20)

type valueKind uint8

const (
	Absent valueKind = iota
	// Scalar is JSON text, a number as written, a boolean, or null as empty text.
	Scalar
	// Cell is text from a table, where semicolons part the nodes of a list.
	Cell
	// Timestamp is the Kafka timestamp, in milliseconds, and changeStamp the time of a change event.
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
	// First and count place an array's elements among the row's items.
	First, Count int32
}

func (v *Value) Single() bool { return v.Kind < Array }

func (v *Value) Blank() bool { return len(TrimSpace(v.Text)) == 0 }

// row holds the wanted fields of one record. They point into the record's bytes or into scratch.
type row struct {
	Values  []Value
	Items   []Value
	Scratch []byte
	// ASCII is set if the values are known to be ASCII, which spares looking at each.
	ASCII bool
}

func (r *row) Reset() {
	clear(r.Values)
	r.ASCII = false
	r.Items = r.Items[:0]
	r.Scratch = r.Scratch[:0]
}
