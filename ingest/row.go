package ingest

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/transcode"
)

const (
	maxRecordBytes  = transcode.MaxBytes
	maxRejectBytes  = 1 << 20
	maxJSONDepth    = transcode.MaxDepth
	maxEdgeNodes    = 100_000
	maxChunkRecords = 4096
	// maxChunkBytes ends a chunk early. The record that passes it is the chunk's last.
	maxChunkBytes = 1 << 20
)

var errTooLarge = fmt.Errorf("the record is past the limit of %d MiB; leave out its largest fields", maxRecordBytes>>20)

type valueKind uint8

const (
	absent valueKind = iota
	// scalar is JSON text, a number as written, a boolean, or null as empty text.
	scalar
	// cell is text from a table, where semicolons part the nodes of a list.
	cell
	// stamp is the Kafka timestamp, in milliseconds, and changeStamp the time of a change event.
	stamp
	changeStamp
	array
	object
	// halfCharacter is JSON text with an unpaired surrogate.
	halfCharacter
	// fieldless is an element of a list that is no object, where a path asks for its field.
	fieldless
)

// value is one field of a record, whatever the record's format.
type value struct {
	// text is the content of a single value, and the JSON of any other.
	text []byte
	kind valueKind
	// depth counts the JSON objects around it.
	depth uint8
	// first and count place an array's elements among the row's items.
	first, count int32
}

func (v *value) single() bool { return v.kind < array }

func (v *value) blank() bool { return len(trimSpace(v.text)) == 0 }

func trimSpace(text []byte) []byte {
	if len(text) == 0 || text[0] > ' ' && text[len(text)-1] > ' ' {
		return text
	}
	return bytes.Trim(text, " \t\r\n")
}

// row holds the wanted fields of one record. They point into the record's bytes or into scratch.
type row struct {
	values  []value
	items   []value
	scratch []byte
	// ascii is set if the values are known to be ASCII, which spares looking at each.
	ascii bool
}

func (r *row) reset() {
	clear(r.values)
	r.ascii = false
	r.items, r.scratch = r.items[:0], r.scratch[:0]
}

// quoted makes a user's text safe and short enough for a message.
func quoted(text []byte) string {
	const maxShown = 60
	if utf8.RuneCount(text) > maxShown {
		return fmt.Sprintf("%.*q...", maxShown, text)
	}
	return strconv.Quote(string(text))
}

func checkUTF8(text []byte) error {
	if utf8.Valid(text) {
		return nil
	}
	for at := 0; ; {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return fmt.Errorf("byte %d (%#02x) is not valid UTF-8; write the data as UTF-8 text", at+1, text[at])
		}
		at += size
	}
}

func newReject(place string, cause error, record []byte) graphoid.Reject {
	reject := graphoid.Reject{Place: place, Cause: cause.Error(), Record: bytes.Clone(record[:min(len(record), maxRejectBytes)])}
	if len(record) > maxRejectBytes {
		reject.Partial = true
		reject.Cause += fmt.Sprintf(" (only its first %d MiB is kept)", maxRejectBytes>>20)
	}
	return reject
}
