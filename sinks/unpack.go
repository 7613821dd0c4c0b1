package sinks

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
)

var errMalformed = errors.New("malformed message")

func decodeMessage(data []byte) (*message, error) {
	var m message
	if err := json.Unmarshal(data, &m); err != nil {
		return nil, fmt.Errorf("%w: %w", errMalformed, err)
	}
	return &m, nil
}

// batch takes a message's rows apart. Left to encoding/json, that is too slow to keep up with a publisher.
func (m *message) batch(columns int) (batch, error) {
	if len(m.Rows) > 0 && m.Rows[0] != '[' {
		return batch{}, fmt.Errorf("%w: its rows are not a list", errMalformed)
	}
	rows := appendElements(nil, m.Rows)
	b := batch{rows: make([]graphoid.Row, len(rows)), omitted: m.Omitted > 0, progress: m.Progress}
	for i, text := range rows {
		// A row has memory of its own, so that keeping it does not keep its whole message.
		row := appendElements(make([]json.RawMessage, 0, 1+columns), bytes.Clone(text))
		if len(row) != 1+columns {
			return batch{}, fmt.Errorf("%w: a row does not have %d cells", errMalformed, columns)
		}
		copies, err := strconv.ParseInt(string(row[0]), 10, 64)
		if err != nil || copies < 0 {
			return batch{}, fmt.Errorf("%w: a row does not start with its copies", errMalformed)
		}
		b.rows[i] = graphoid.Row{Cells: row[1:], Copies: copies}
		b.bytes += rowBytes(b.rows[i])
	}
	return b, nil
}

// appendElements splits valid JSON into the elements of its array. Other values have none.
func appendElements(elements []json.RawMessage, array []byte) []json.RawMessage {
	if len(array) == 0 || array[0] != '[' {
		return elements
	}
	depth, start := 0, 1
	for i := 1; i < len(array); i++ {
		switch c := array[i]; c {
		case '"':
			i = closingQuote(array, i)
		case '[', '{':
			depth++
		case ']', '}', ',':
			if depth == 0 {
				if element := bytes.TrimSpace(array[start:i]); len(element) > 0 {
					elements = append(elements, slices.Clip(element))
				}
				start = i + 1
			} else if c != ',' {
				depth--
			}
		}
	}
	return elements
}

func closingQuote(data []byte, opening int) int {
	i := opening + 1
	for ; i < len(data) && data[i] != '"'; i++ {
		if data[i] == '\\' {
			i++
		}
	}
	return i
}
