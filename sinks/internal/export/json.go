package export

import (
	"bufio"
	"encoding/json"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// objectEncoder writes rows as JSON objects, with the columns' names quoted once beforehand.
type objectEncoder struct {
	columns []graphoid.Column
	labels  [][]byte
}

func newObjectEncoder(columns []graphoid.Column) objectEncoder {
	labels := make([][]byte, len(columns))
	for i, column := range columns {
		labels[i] = append(cell.AppendString(nil, column.Name), ':')
	}
	return objectEncoder{columns: columns, labels: labels}
}

func (e objectEncoder) appendRow(line []byte, cells []json.RawMessage) []byte {
	return e.appendObject(line, cells, false)
}

func (e objectEncoder) appendKey(line []byte, cells []json.RawMessage) []byte {
	return e.appendObject(line, cells, true)
}

func (e objectEncoder) appendObject(line []byte, cells []json.RawMessage, keyOnly bool) []byte {
	line = append(line, '{')
	empty := len(line)
	for i, label := range e.labels {
		if keyOnly && !e.columns[i].Key {
			continue
		}
		if len(line) > empty {
			line = append(line, ',')
		}
		line = append(line, label...)
		line = append(line, cells[i]...)
	}
	return append(line, '}')
}

func writeJSONRows(out *bufio.Writer, result *graphoid.Result) error {
	object := newObjectEncoder(result.Columns)
	var line []byte
	for row := range result.Rows {
		line = append(object.appendRow(line[:0], row.Cells), '\n')
		if err := writeCopies(out, line, row.Copies); err != nil {
			return err
		}
	}
	return nil
}
