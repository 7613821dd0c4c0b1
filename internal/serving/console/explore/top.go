package explore

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

// rank is a cell in the form that it is compared in. That of a null has neither part.
type rank struct {
	number graphoid.Number
	texts  []string
}

func (c Column) rank(cell json.RawMessage) (r rank) {
	if string(cell) == "null" {
		return r
	}
	if c.isNumber() {
		r.number, _ = graphoid.ParseNumber(cell) // What is no number ranks as null.
		return r
	}
	r.texts = []string{}
	if c.Types != nil {
		nodes, _ := c.nodes(cell)
		for _, node := range nodes {
			r.texts = append(r.texts, node.Values...)
		}
		return r
	}
	var text string
	_ = json.Unmarshal(cell, &text) // Times and plain labels are always text.
	if c.Kind != label {
		if moment, err := time.Parse(time.RFC3339, text); err == nil {
			return rank{number: graphoid.Int(moment.Unix()).Add(graphoid.Decimal(int64(moment.Nanosecond()), 9))}
		}
		if c.Name == "weekday" {
			text = strconv.Itoa(strings.Index("MonTueWedThuFriSatSun", text))
		}
	}
	return rank{texts: []string{text}}
}

func (r rank) isNull() bool { return r.number.Missing() && r.texts == nil }

// compare puts the better rank first, and nulls last.
func (r rank) compare(other rank, ascending bool) int {
	switch {
	case r.isNull() && other.isNull():
		return 0
	case r.isNull():
		return 1
	case other.isNull():
		return -1
	case !ascending:
		r, other = other, r
	}
	if r.texts == nil {
		return r.number.Compare(other.number)
	}
	return slices.CompareFunc(r.texts, other.texts, graphoid.CompareText)
}

// ranker ranks rows by a column. Without one, unmerged rows rank by their copies if byCopies is set, and else all tie.
func (s Shape) ranker(column string, byCopies bool) func(graphoid.Row) rank {
	at := s.index(column)
	return func(row graphoid.Row) rank {
		switch {
		case at >= 0:
			return s.Columns[at].rank(row.Cells[at])
		case byCopies:
			return rank{number: graphoid.Int(row.Copies)}
		}
		return rank{}
	}
}

// take keeps the best of the rows that pass. Of rows that tie, the earlier ones stay.
func (p *Part) take(
	ctx context.Context, result *graphoid.Result, request Request, passes func(graphoid.Row) bool,
) error {
	type ranked struct {
		Row
		rank rank
	}
	var kept []ranked
	full := false
	rankOf := p.ranker(request.By, request.As == "graph")
	trim := func() {
		slices.SortStableFunc(kept, func(a, b ranked) int { return a.rank.compare(b.rank, request.Ascending) })
		full = len(kept) >= request.Limit
		kept = kept[:min(len(kept), request.Limit)]
	}
	err := each(ctx, result, func(row graphoid.Row) {
		if !passes(row) {
			return
		}
		p.Total++
		r := rankOf(row)
		if full && r.compare(kept[request.Limit-1].rank, request.Ascending) >= 0 {
			return
		}
		cells := make([]json.RawMessage, len(row.Cells))
		for i, cell := range row.Cells {
			cells[i] = bytes.Clone(cell)
		}
		kept = append(kept, ranked{Row{cells, row.Copies}, r})
		if len(kept) == 2*request.Limit {
			trim()
		}
	})
	trim()
	p.Rows = make([]Row, 0, len(kept))
	size := 0
	for _, row := range kept {
		for _, cell := range row.Cells {
			size += len(cell)
		}
		if size > maxPreviewBytes {
			break
		}
		p.Rows = append(p.Rows, row.Row)
	}
	return err
}
