package tabular

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/internal/spelling"
)

// separators are in order of preference.
const separators = ",\t;| "

// OpenCSV finds the separator, and moves past the header unless the request names the columns.
func OpenCSV(w *stream.Window, r Wanted, extension string) (*CSV, Heading, error) {
	t := &CSV{Window: w, Separator: separators[0], Columns: r.Columns}
	candidates := separators
	line := w.PeekLine()
	hint := bytes.Trim(line, `"`)
	namesSeparator := len(hint) >= 5 && bytes.EqualFold(hint[:4], []byte("sep=")) &&
		len(bytes.Trim(hint[4:], string(hint[4:5]))) == 0
	if namesSeparator {
		candidates = string(hint[4:5])
		w.TakeLine(line)
		line = w.PeekLine()
	} else if extension == ".tsv" || extension == ".tab" {
		candidates = "\t,;| "
	}
	if r.Separator != 0 {
		candidates = string(r.Separator)
	}
	var best Heading
	if line == nil {
		return t, best, nil
	}
	size := max(len(line), len(w.Head()))
	for _, separator := range []byte(candidates) {
		rows := readTopRows(w.Data[:size], w.Line, separator)
		if len(rows) == 0 {
			continue
		}
		h := Heading{Rows: rows, regular: shareOfWidth(rows, len(r.Columns))}
		if len(r.Columns) == 0 {
			h = FindHeading(rows, r)
		}
		if best.Rows == nil || h.beats(best, separator, len(r.Columns) > 0) {
			best, t.Separator = h, separator
		}
	}
	if best.Rows == nil {
		return t, best, nil
	}
	if len(r.Columns) > 0 {
		return t, Heading{}, t.checkNoHeader(best.Rows)
	}
	return t, best, t.takeHeader(best)
}

// beats compares the readings of one text under two separators.
func (h Heading) beats(other Heading, separator byte, namedColumns bool) bool {
	width, otherWidth := len(h.Names()), len(other.Names())
	switch {
	case namedColumns:
		return h.regular > other.regular
	case width < 2 || h.Matches < other.Matches:
		return false
	case h.Matches > other.Matches:
		return true
	case separator == ' ':
		// Words have spaces between them too.
		return otherWidth < 2 && h.Matches == 0 && h.regular > 0.9 && len(h.Rows) > h.At+1
	case otherWidth < 2:
		return h.regular >= other.regular || h.Matches == 0 && (h.regular > 0.5 || h.At == 0)
	}
	return cmp.Or(cmp.Compare(h.regular, other.regular), cmp.Compare(width, otherWidth)) > 0
}

func readTopRows(head []byte, line int, separator byte) (rows []TopRow) {
	t := &CSV{Window: stream.WindowOn(head, line), Separator: separator}
	var record Record
	for text := t.PeekLine(); text != nil && len(rows) < TopRowCount; text = t.PeekLine() {
		comment := text[0] == '#' || text[0] == '%' && separator == ' ' || isFence(text)
		t.cut(text, &record)
		if record.Fault == nil && !spelling.IsASCII(record.Bytes) {
			record.Fault = record.tidyText()
		}
		if AllEmpty(record.Cells) {
			continue
		}
		row := TopRow{
			Cells:   record.Texts(),
			Line:    record.Line,
			comment: comment,
			remark:  comment && text[0] == '%',
			fault:   record.Fault,
		}
		// The mark of a comment is no column, and "#" or "#id" may well head one.
		if first := row.Cells[0]; comment && separator == ' ' && len(row.Cells) > 1 && strings.Trim(first, "#%") == "" {
			row.Cells = row.Cells[1:]
		} else if comment && separator != ' ' && len(row.Cells) > 1 && !t.isComment(text) && !bytes.HasPrefix(text, []byte("# ")) {
			row.comment = false
		}
		rows = append(rows, row)
	}
	return rows
}

func (t *CSV) checkNoHeader(rows []TopRow) error {
	first := slices.IndexFunc(rows, func(row TopRow) bool { return !row.comment })
	if first >= 0 && slices.EqualFunc(rows[first].Cells, t.Columns, SameName) {
		return errors.New("its first line is a header; leave out columns, which is for a file without one")
	}
	t.fitColumns(rows)
	return nil
}

func (t *CSV) takeHeader(h Heading) error {
	header := h.Rows[h.At]
	if header.fault != nil && h.Matches == 0 && errors.Is(header.fault, errBrokenQuote) {
		return fmt.Errorf("its header cannot be read: %w; or if it has an unusual separator, set separator", header.fault)
	} else if header.fault != nil {
		return fmt.Errorf("its header cannot be read: %w", header.fault)
	}
	var record Record
	for line := t.PeekLine(); line != nil && t.Line <= header.Line; line = t.PeekLine() {
		t.cut(line, &record)
	}
	t.Columns, t.headed = header.Cells, !header.hasValues()
	t.fitColumns(h.Rows[h.At+1:])
	return nil
}

// fitColumns allows for a separator that ends every record but not the header, or the other way round.
func (t *CSV) fitColumns(rows []TopRow) {
	rows = slices.DeleteFunc(slices.Clone(rows), func(row TopRow) bool { return row.comment })
	width := commonest(rows, func(row TopRow) int { return len(row.Cells) })
	named := len(t.Columns)
	lacksEmptyEnd := func(row TopRow) bool { return len(row.Cells) != width || row.Cells[named] != "" }
	switch {
	case width == named+1 && !slices.ContainsFunc(rows, lacksEmptyEnd):
		t.Columns = append(slices.Clip(t.Columns), "")
	case width > 0 && width < named && strings.Join(t.Columns[width:], "") == "":
		t.Columns = t.Columns[:width]
	}
}
