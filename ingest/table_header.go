package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/spelling"
)

// separators are in order of preference.
const separators = ",\t;| "

// topRowCount is how many rows a header is looked for in.
const topRowCount = 100

// topRow is one of a table's first rows.
type topRow struct {
	cells []string
	line  int
	// remark is set for a comment that starts with %. Edge lists describe the graph in those, not the columns.
	comment, remark bool
	fault           error
}

func (r topRow) filled() (count, extent int) {
	for i, text := range r.cells {
		if text != "" {
			count, extent = count+1, i+1
		}
	}
	return count, extent
}

func (r topRow) hasValues() bool {
	return slices.ContainsFunc(r.cells, func(text string) bool { return isNumber([]byte(text)) || isDate([]byte(text)) })
}

// heading is a guess at where a table starts.
type heading struct {
	rows []topRow
	// at is the header's place among the rows, and matches counts the required fields that it names.
	at, matches int
	// regular is the share of the rows below that are as wide as it.
	regular float64
}

func (h heading) names() []string { return h.rows[h.at].cells }

// findHeading takes the row that names most of the required fields, or else the first that looks like a header.
func findHeading(rows []topRow, r *fileRequest) heading {
	h := heading{rows: rows}
	width := commonest(rows, func(row topRow) int { return len(row.cells) })
	fits := func(row topRow) bool { return len(row.cells) == width && !row.comment }
	for i, row := range rows {
		matches := r.matches(row.cells)
		if matches > h.matches || matches == h.matches && matches > 0 && fits(row) && h.rows[h.at].comment {
			h.at, h.matches = i, matches
		}
		if matches == len(r.required) && !row.comment {
			break
		}
	}
	if h.matches == 0 {
		h.at = guessHeader(rows)
	}
	h.regular = shareOfWidth(rows[h.at+1:], len(h.names()))
	return h
}

// commonest gives the commonest size among the rows that are no comments. The larger breaks a tie.
func commonest(rows []topRow, size func(topRow) int) (best int) {
	counts := map[int]int{}
	for _, row := range rows {
		if n := size(row); !row.comment {
			if counts[n]++; counts[n] > counts[best] || counts[n] == counts[best] && n > best {
				best = n
			}
		}
	}
	return best
}

func shareOfWidth(rows []topRow, width int) float64 {
	fitting, all := 0, 0
	for _, row := range rows {
		if _, extent := row.filled(); !row.comment {
			if all++; len(row.cells) == width || len(row.cells) == width+1 && extent <= width {
				fitting++
			}
		}
	}
	if all == 0 {
		return 1
	}
	return float64(fitting) / float64(all)
}

// guessHeader passes over comments, and over titles, which fill fewer columns than the records do.
func guessHeader(rows []topRow) int {
	usual := commonest(rows, func(row topRow) int { _, extent := row.filled(); return extent })
	at := slices.IndexFunc(rows, func(row topRow) bool {
		count, _ := row.filled()
		return !row.comment && (count >= usual || count == usual-1 && row.cells[0] == "")
	})
	if at < 0 || rows[at].hasValues() {
		at = slices.IndexFunc(rows, func(row topRow) bool { count, _ := row.filled(); return !row.comment && 2*count > usual })
	}
	if at > 0 && rows[at-1].comment && len(rows[at-1].cells) == len(rows[at].cells) && rows[at].hasValues() && !rows[at-1].remark &&
		!strings.Contains(strings.Join(rows[at-1].cells, ""), ":") {
		return at - 1
	}
	if rows[0].fault != nil {
		return 0
	}
	return max(at, 0)
}

// doubt words a warning if something above the header looks like a record.
func (h heading) doubt(name string) []string {
	for _, row := range h.rows[:h.at] {
		if count, _ := row.filled(); !row.comment && count == len(h.names()) && count > 2 {
			return []string{fmt.Sprintf("%s:%d is left out, since the header is on line %d; move it below the header if it is a record",
				name, row.line, h.rows[h.at].line)}
		}
	}
	return nil
}

// newTable finds the separator, and moves past the header unless the request names the columns.
func newTable(w *window, r *fileRequest, extension string) (*table, heading, error) {
	t, candidates := &table{window: w, separator: separators[0], columns: r.columns}, separators
	line := w.peekLine()
	if hint := bytes.Trim(line, `"`); len(hint) >= 5 && bytes.EqualFold(hint[:4], []byte("sep=")) && len(bytes.Trim(hint[4:], string(hint[4:5]))) == 0 {
		candidates = string(hint[4:5])
		w.takeLine(line)
		line = w.peekLine()
	} else if extension == ".tsv" || extension == ".tab" {
		candidates = "\t,;| "
	}
	if r.Separator != "" {
		candidates = string(r.separator())
	}
	var best heading
	if line == nil {
		return t, best, nil
	}
	size := max(len(line), len(w.head()))
	for _, separator := range []byte(candidates) {
		rows := readTopRows(w.data[:size], w.line, separator)
		if len(rows) == 0 {
			continue
		}
		h := heading{rows: rows, regular: shareOfWidth(rows, len(r.columns))}
		if len(r.columns) == 0 {
			h = findHeading(rows, r)
		}
		if best.rows == nil || h.beats(best, separator, len(r.columns) > 0) {
			best, t.separator = h, separator
		}
	}
	if best.rows == nil {
		return t, best, nil
	}
	if len(r.columns) > 0 {
		return t, heading{}, t.checkNoHeader(best.rows)
	}
	return t, best, t.takeHeader(best)
}

// beats compares the readings of one text under two separators.
func (h heading) beats(other heading, separator byte, namedColumns bool) bool {
	width, otherWidth := len(h.names()), len(other.names())
	switch {
	case namedColumns:
		return h.regular > other.regular
	case width < 2 || h.matches < other.matches:
		return false
	case h.matches > other.matches:
		return true
	case separator == ' ':
		// Words have spaces between them too.
		return otherWidth < 2 && h.matches == 0 && h.regular > 0.9 && len(h.rows) > h.at+1
	case otherWidth < 2:
		return h.regular >= other.regular || h.matches == 0 && (h.regular > 0.5 || h.at == 0)
	}
	return cmp.Or(cmp.Compare(h.regular, other.regular), cmp.Compare(width, otherWidth)) > 0
}

func readTopRows(head []byte, line int, separator byte) (rows []topRow) {
	t := &table{window: &window{data: head, line: line, ended: true}, separator: separator}
	var record rawRecord
	for text := t.peekLine(); text != nil && len(rows) < topRowCount; text = t.peekLine() {
		comment := text[0] == '#' || text[0] == '%' && separator == ' ' || isFence(text)
		if t.cut(text, &record); record.fault == nil && !spelling.IsASCII(record.bytes) {
			record.fault = record.tidyText()
		}
		if allEmpty(record.cells) {
			continue
		}
		row := topRow{cells: record.texts(), line: record.line, comment: comment, remark: comment && text[0] == '%', fault: record.fault}
		// The mark of a comment is no column, and "#" or "#id" may well head one.
		if first := row.cells[0]; comment && separator == ' ' && len(row.cells) > 1 && strings.Trim(first, "#%") == "" {
			row.cells = row.cells[1:]
		} else if comment && separator != ' ' && len(row.cells) > 1 && !t.isComment(text) && !bytes.HasPrefix(text, []byte("# ")) {
			row.comment = false
		}
		rows = append(rows, row)
	}
	return rows
}

func (t *table) checkNoHeader(rows []topRow) error {
	first := slices.IndexFunc(rows, func(row topRow) bool { return !row.comment })
	if first >= 0 && slices.EqualFunc(rows[first].cells, t.columns, sameName) {
		return errors.New("its first line is a header; leave out columns, which is for a file without one")
	}
	t.fitColumns(rows)
	return nil
}

func (t *table) takeHeader(h heading) error {
	header := h.rows[h.at]
	if header.fault != nil && h.matches == 0 && errors.Is(header.fault, errBrokenQuote) {
		return fmt.Errorf("its header cannot be read: %w; or if it has an unusual separator, set separator", header.fault)
	} else if header.fault != nil {
		return fmt.Errorf("its header cannot be read: %w", header.fault)
	}
	var record rawRecord
	for line := t.peekLine(); line != nil && t.line <= header.line; line = t.peekLine() {
		t.cut(line, &record)
	}
	t.columns, t.headed = header.cells, !header.hasValues()
	t.fitColumns(h.rows[h.at+1:])
	return nil
}

// fitColumns allows for a separator that ends every record but not the header, or the other way round.
func (t *table) fitColumns(rows []topRow) {
	rows = slices.DeleteFunc(slices.Clone(rows), func(row topRow) bool { return row.comment })
	width := commonest(rows, func(row topRow) int { return len(row.cells) })
	switch named := len(t.columns); {
	case width == named+1 && !slices.ContainsFunc(rows, func(row topRow) bool { return len(row.cells) != width || row.cells[named] != "" }):
		t.columns = append(slices.Clip(t.columns), "")
	case width > 0 && width < named && strings.Join(t.columns[width:], "") == "":
		t.columns = t.columns[:width]
	}
}
