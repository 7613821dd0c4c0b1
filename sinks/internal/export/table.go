package export

import (
	"bufio"
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

const (
	// A table is sized on its first rows. A wider cell further down widens its column from there on.
	sampleRows  = 1000
	sampleBytes = 4 << 20
	// A cell wider than this is shown whole, but does not widen its column further.
	maxColumnWidth = 60
	columnGap      = "  "
)

// table aligns rows while it streams them.
type table struct {
	out     *bufio.Writer
	header  []string
	columns []tableColumn
	started bool
	sample  []tableRow
	bytes   int
	line    []byte
	// rule is the one under the last header written.
	rule []string
}

type tableColumn struct {
	width              int
	hasNumber, hasText bool
}

type tableRow struct {
	texts  []string
	copies int64
}

func newTable(out *bufio.Writer, columns []graphoid.Column) *table {
	t := &table{out: out, header: make([]string, len(columns)), columns: make([]tableColumn, len(columns))}
	for i, column := range columns {
		t.header[i] = cell.Visible(column.Name)
		// Until its cells say otherwise, a measure is taken for a number.
		t.columns[i] = tableColumn{width: displayWidth(t.header[i]), hasNumber: !column.Key}
	}
	return t
}

func writeTableRows(out *bufio.Writer, result *graphoid.Result) error {
	t := newTable(out, result.Columns)
	var cells []cell.Cell
	for row := range result.Rows {
		cells = appendCells(cells[:0], row.Cells)
		if err := t.add(cells, row.Copies); err != nil {
			return err
		}
	}
	return t.start()
}

func appendCells(cells []cell.Cell, raws []json.RawMessage) []cell.Cell {
	for _, raw := range raws {
		cells = append(cells, cell.Parse(raw))
	}
	return cells
}

func (t *table) add(cells []cell.Cell, copies int64) error {
	row := tableRow{texts: make([]string, len(cells)), copies: copies}
	for i, value := range cells {
		text := display(value)
		row.texts[i] = text
		isText := value.Kind != cell.Number && value.Kind != cell.Null && text != ""
		column := &t.columns[i]
		column.width = max(column.width, min(displayWidth(text), maxColumnWidth))
		column.hasNumber = column.hasNumber || value.Kind == cell.Number
		column.hasText = column.hasText || isText
		t.bytes += len(text)
	}
	if t.started {
		return t.write(row)
	}
	t.sample = append(t.sample, row)
	if len(t.sample) < sampleRows && t.bytes < sampleBytes {
		return nil
	}
	return t.start()
}

// start writes the rows held back, under a header if there is none yet or the columns have widened.
func (t *table) start() error {
	if t.started {
		return nil
	}
	rule := make([]string, len(t.columns))
	for i, column := range t.columns {
		rule[i] = strings.Repeat("-", column.width)
	}
	rows := t.sample
	if t.rule == nil || !slices.Equal(rule, t.rule) {
		rows = append([]tableRow{{texts: t.header, copies: 1}, {texts: rule, copies: 1}}, rows...)
	}
	t.started = true
	t.rule = rule
	t.sample, t.bytes = nil, 0
	for _, row := range rows {
		if err := t.write(row); err != nil {
			return err
		}
	}
	return nil
}

func (t *table) write(row tableRow) error {
	line := t.line[:0]
	for i, text := range row.texts {
		column := t.columns[i]
		padding := strings.Repeat(" ", max(column.width-displayWidth(text), 0))
		if column.hasNumber && !column.hasText {
			line = appendAll(line, padding, text, columnGap)
		} else {
			line = appendAll(line, text, padding, columnGap)
		}
	}
	t.line = append(bytes.TrimRight(line, " "), '\n')
	return writeCopies(t.out, t.line, row.copies)
}
