package xlsx

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/tabular"
)

const maxMergedCells = 4 << 20

// MergedCell spans several rows. The sheet has its value only in the first.
type MergedCell struct{ Column, Top, Bottom int }

// mergedCells lists those below the header, from the top. They come after the rows, so they take a pass of their own.
func (b *workbook) mergedCells(sheet sheetPart, header int) (cells []MergedCell, err error) {
	err = b.withPart(sheet.part, func(from io.Reader) error {
		rest := bufio.NewReader(from)
		if err := skipToMerges(rest); err != nil {
			return err
		}
		tokens := newXMLTokens(rest)
		for element := tokens.seek("mergeCell", ""); element != nil; element = tokens.seek("mergeCell", "") {
			first, last, _ := strings.Cut(attribute(element, "ref"), ":")
			cell := MergedCell{columnIndex(first), rowNumber(first), rowNumber(last)}
			if header < cell.Top && cell.Top < cell.Bottom {
				cells = append(cells, cell)
			}
			if len(cells) > maxMergedCells {
				return fmt.Errorf("it has over %d merged cells, which is the limit; unmerge them, and fill each row",
					maxMergedCells)
			}
		}
		return tokens.err
	})
	slices.SortStableFunc(cells, func(a, b MergedCell) int { return cmp.Compare(a.Top, b.Top) })
	return cells, err
}

// skipToMerges passes over the rows without parsing them.
func skipToMerges(from *bufio.Reader) error {
	for {
		tag, err := from.ReadSlice('>')
		start := bytes.LastIndexByte(tag, '<')
		switch {
		case errors.Is(err, io.EOF), err == nil && start >= 0 && bytes.Contains(tag[start:], []byte("mergeCells")):
			return nil
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return damagedWorkbook(err)
		}
	}
}

// rowNumber gives 7 for C7, and 0 for no reference.
func rowNumber(reference string) int {
	number, _ := strconv.Atoi(strings.TrimLeftFunc(reference, func(r rune) bool { return r > '9' }))
	return number
}

// mergedValues repeats the value of a merged cell in each of its rows.
type mergedValues struct {
	waiting  []MergedCell
	byColumn map[int]mergedValue
	builder  tabular.Builder
}

type mergedValue struct {
	text   []byte
	kind   tabular.CellKind
	bottom int
}

// fill takes each row that has a cell of its own, in order.
func (m *mergedValues) fill(record *tabular.Record) {
	for column, value := range m.byColumn {
		if value.bottom < record.Line {
			delete(m.byColumn, column)
		}
	}
	if len(m.byColumn) > 0 && record.Fault == nil {
		m.builder.Reset()
		for column, text := range record.Cells {
			if value, merged := m.byColumn[column]; merged && len(text) == 0 {
				m.builder.Add(value.text, value.kind)
			} else {
				m.builder.Add(text, record.Kinds[column])
			}
		}
		m.builder.Finish(record, record.Line)
	}
	for ; len(m.waiting) > 0 && m.waiting[0].Top <= record.Line; m.waiting = m.waiting[1:] {
		if cell := m.waiting[0]; cell.Top == record.Line && cell.Column >= 0 && cell.Column < len(record.Cells) {
			m.byColumn[cell.Column] = mergedValue{bytes.Clone(record.Cells[cell.Column]), record.Kinds[cell.Column], cell.Bottom}
		}
	}
}
