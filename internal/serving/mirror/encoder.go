package mirror

import (
	"encoding/json"
	"strconv"

	"github.com/graphcube/graphcube/sinks"
)

// maxRecordBytes leaves room for the header within a broker's default limit. One larger record would hold up all others.
const maxRecordBytes = 900 << 10

// encoder turns the rows of one snapshot, and the changes after it, into records.
type encoder struct {
	// labels are the columns' names as JSON, each with its colon.
	labels   [][]byte
	oversize bool
}

// encode gives no value for a row that is deleted or too large, and no key if that alone is too large.
func (e *encoder) encode(event *sinks.Event) (key, value []byte) {
	for _, column := range event.Columns[len(e.labels):] {
		name, _ := json.Marshal(column.Name) // A string always marshals.
		e.labels = append(e.labels, append(name, ':'))
	}
	key = append(e.object(event, true), '}')
	if event.Op == sinks.OpUpsert {
		if value = e.object(event, false); event.Unmerged {
			value = strconv.AppendInt(appendField(value, []byte(`"_copies":`)), event.Row.Copies, 10)
		}
		value = append(value, '}')
	}
	if len(key)+len(value) > maxRecordBytes {
		if e.oversize, value = true, nil; len(key) > maxRecordBytes {
			key = nil
		}
	}
	return key, value
}

// object lacks its closing brace.
func (e *encoder) object(event *sinks.Event, keyOnly bool) []byte {
	text := append(make([]byte, 0, 128), '{')
	for i, cell := range event.Row.Cells {
		if !keyOnly || event.Columns[i].Key {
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
