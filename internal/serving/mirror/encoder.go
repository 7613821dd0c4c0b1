package mirror

import (
	"encoding/json"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
)

// maxRecordBytes leaves space for the header within a broker's default limit.
// One larger record would hold up all others.
const maxRecordBytes = 900 << 10

// encoder turns the rows of one snapshot, and the changes after it, into records.
type encoder struct {
	shape sink.Shape
	// labels are the columns' names as JSON, each with its colon.
	labels   [][]byte
	oversize bool
}

func newEncoder(shape sink.Shape) encoder {
	e := encoder{shape: shape}
	for _, column := range shape.Columns {
		name, _ := json.Marshal(column.Name) // A string always marshals.
		e.labels = append(e.labels, append(name, ':'))
	}
	return e
}

// encode gives no value for a row that is deleted or too large, and no key if that alone is too large.
func (e *encoder) encode(row graphoid.Row) (key, value []byte) {
	key = append(e.object(row, true), '}')
	if row.Copies > 0 {
		value = e.object(row, false)
		if e.shape.Unmerged {
			value = appendField(value, []byte(`"_copies":`))
			value = strconv.AppendInt(value, row.Copies, 10)
		}
		value = append(value, '}')
	}
	if len(key)+len(value) <= maxRecordBytes {
		return key, value
	}
	e.oversize = true
	if len(key) > maxRecordBytes {
		return nil, nil
	}
	return key, nil
}

// object lacks its closing brace.
func (e *encoder) object(row graphoid.Row, keyOnly bool) []byte {
	text := append(make([]byte, 0, 128), '{')
	for i, cell := range row.Cells {
		if !keyOnly || e.shape.Columns[i].Key {
			text = append(appendField(text, e.labels[i]), cell...)
		}
	}
	return text
}

func appendField(object, label []byte) []byte {
	if len(object) > len("{") {
		object = append(object, ',')
	}
	return append(object, label...)
}

func (e *encoder) warnings() []string {
	if !e.oversize {
		return nil
	}
	return []string{"rows of over 900 KiB with their keys were left out; query the view for them"}
}
