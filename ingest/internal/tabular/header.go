package tabular

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/notation"
)

// TopRowCount is how many rows a header is looked for in.
const TopRowCount = 100

// TopRow is one of a table's first rows.
type TopRow struct {
	Cells []string
	Line  int
	// remark is set for a comment that starts with %. Edge lists describe the graph in those, not the columns.
	comment, remark bool
	fault           error
}

// Filled counts the cells that have text, and the columns up to the last of them.
func (r TopRow) Filled() (count, extent int) {
	for i, text := range r.Cells {
		if text != "" {
			count++
			extent = i + 1
		}
	}
	return count, extent
}

func (r TopRow) hasValues() bool {
	return slices.ContainsFunc(r.Cells,
		func(text string) bool { return notation.IsNumber([]byte(text)) || notation.IsDate([]byte(text)) })
}

// isCommentedHeaderOf reports whether a comment names the columns of the record below it.
func (r TopRow) isCommentedHeaderOf(below TopRow) bool {
	isProse := r.remark || strings.Contains(strings.Join(r.Cells, ""), ":")
	return r.comment && !isProse && len(r.Cells) == len(below.Cells) && below.hasValues()
}

// Heading is a guess at where a table starts.
type Heading struct {
	Rows []TopRow
	// At is the header's place among the rows, and Matches counts the required fields that it names.
	At, Matches int
	// regular is the share of the rows below that are as wide as it.
	regular float64
}

// Names returns the header's cells.
func (h Heading) Names() []string { return h.Rows[h.At].Cells }

// FindHeading takes the row that names most of the required fields, or else the first that looks like a header.
func FindHeading(rows []TopRow, r Wanted) Heading {
	h := Heading{Rows: rows}
	width := commonest(rows, func(row TopRow) int { return len(row.Cells) })
	fits := func(row TopRow) bool { return len(row.Cells) == width && !row.comment }
	for i, row := range rows {
		matches := r.matches(row.Cells)
		replacesComment := matches == h.Matches && matches > 0 && fits(row) && h.Rows[h.At].comment
		if matches > h.Matches || replacesComment {
			h.At, h.Matches = i, matches
		}
		if matches == len(r.Required) && !row.comment {
			break
		}
	}
	if h.Matches == 0 {
		h.At = guessHeader(rows)
	}
	h.regular = shareOfWidth(rows[h.At+1:], len(h.Names()))
	return h
}

// commonest gives the commonest size among the rows that are no comments. The larger breaks a tie.
func commonest(rows []TopRow, size func(TopRow) int) (best int) {
	counts := map[int]int{}
	for _, row := range rows {
		if row.comment {
			continue
		}
		n := size(row)
		counts[n]++
		if counts[n] > counts[best] || counts[n] == counts[best] && n > best {
			best = n
		}
	}
	return best
}

func shareOfWidth(rows []TopRow, width int) float64 {
	fitting, all := 0, 0
	for _, row := range rows {
		if row.comment {
			continue
		}
		all++
		_, extent := row.Filled()
		endsInSeparator := len(row.Cells) == width+1 && extent <= width
		if len(row.Cells) == width || endsInSeparator {
			fitting++
		}
	}
	if all == 0 {
		return 1
	}
	return float64(fitting) / float64(all)
}

// guessHeader passes over comments, and over titles, which fill fewer columns than the records do.
func guessHeader(rows []TopRow) int {
	usual := commonest(rows, func(row TopRow) int {
		_, extent := row.Filled()
		return extent
	})
	at := slices.IndexFunc(rows, func(row TopRow) bool {
		count, _ := row.Filled()
		return !row.comment && (count >= usual || count == usual-1 && row.Cells[0] == "")
	})
	if at < 0 || rows[at].hasValues() {
		at = slices.IndexFunc(rows, func(row TopRow) bool {
			count, _ := row.Filled()
			return !row.comment && 2*count > usual
		})
	}
	if at > 0 && rows[at-1].isCommentedHeaderOf(rows[at]) {
		return at - 1
	}
	if rows[0].fault != nil {
		return 0
	}
	return max(at, 0)
}

// Warnings words a warning if something above the header looks like a record.
func (h Heading) Warnings(name string) []string {
	for _, row := range h.Rows[:h.At] {
		count, _ := row.Filled()
		if !row.comment && count == len(h.Names()) && count > 2 {
			return []string{fmt.Sprintf("%s:%d is left out, since the header is on line %d; "+
				"move it below the header if it is a record",
				name, row.Line, h.Rows[h.At].Line)}
		}
	}
	return nil
}

// Wanted is what a reader knows of a table beforehand.
type Wanted struct {
	// Columns names those of a table that has no header.
	Columns []string
	// Required lists the fields that a header should have.
	Required []string
	// Separator is 0 if it is to be found.
	Separator byte
}

// matches counts the required fields that a row names.
func (r Wanted) matches(names []string) (count int) {
	for _, path := range r.Required {
		if slices.ContainsFunc(names, func(name string) bool { return SameName(name, path) }) {
			count++
		}
	}
	return count
}

// IsRecord reports whether what was taken for the header is a record: its numbers stand above numbers, or its texts
// come again.
func (h Heading) IsRecord() bool {
	if h.Rows == nil || h.Rows[h.At].comment {
		return false
	}
	below := slices.DeleteFunc(slices.Clone(h.Rows[h.At+1:]),
		func(row TopRow) bool { return slices.Equal(row.Cells, h.Names()) })
	if h.Rows[h.At].hasValues() {
		alike := func(a, b string) bool { return notation.IsNumber([]byte(a)) == notation.IsNumber([]byte(b)) }
		return len(below) == 0 || slices.EqualFunc(h.Names(), below[0].Cells, alike)
	}
	again := 0
	for _, name := range h.Names() {
		if name != "" && slices.ContainsFunc(below, func(row TopRow) bool { return slices.Contains(row.Cells, name) }) {
			again++
		}
	}
	return 2*again >= len(h.Names()) && !slices.ContainsFunc(below, TopRow.hasValues) && len(h.Names()) > 1
}
