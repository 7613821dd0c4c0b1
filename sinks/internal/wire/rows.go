package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// AppendRow appends a row as an array: its copies, then its cells. A delete has null outside its key.
func AppendRow(data []byte, columns []graphoid.Column, row graphoid.Row) []byte {
	data = append(data, '[')
	data = strconv.AppendInt(data, row.Copies, 10)
	for i, column := range columns {
		data = append(data, ',')
		if row.Copies == 0 && !column.Key {
			data = append(data, "null"...)
		} else {
			data = append(data, row.Cells[i]...)
		}
	}
	return append(data, ']')
}

// SplitRows takes a message's rows apart. Left to encoding/json, that is too slow to keep up with a publisher.
// Each row has memory of its own, so that keeping it does not keep its whole message.
func (m *Message) SplitRows(columns int) ([]graphoid.Row, error) {
	if len(m.Rows) > 0 && m.Rows[0] != '[' {
		return nil, fmt.Errorf("%w: its rows are not a list", ErrMalformed)
	}
	texts := cell.AppendElements(nil, m.Rows)
	rows := make([]graphoid.Row, len(texts))
	for i, text := range texts {
		elements := cell.AppendElements(make([]json.RawMessage, 0, 1+columns), bytes.Clone(text))
		if len(elements) != 1+columns {
			return nil, fmt.Errorf("%w: a row does not have %d cells", ErrMalformed, columns)
		}
		copies, err := strconv.ParseInt(string(elements[0]), 10, 64)
		if err != nil || copies < 0 {
			return nil, fmt.Errorf("%w: a row does not start with its copies", ErrMalformed)
		}
		rows[i] = graphoid.Row{Cells: elements[1:], Copies: copies}
	}
	return rows, nil
}
