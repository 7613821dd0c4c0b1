package graph

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// liveRelation is the links that some edges of a pattern stand for, with the rows behind them.
type liveRelation struct {
	// types has the ends, then the rows' further columns.
	types []plan.Type
	links *adjacency.Graph
	// behind has each link's rows, sorted. It leaves out a link with one copy of an empty row, as most without an alias
	// are.
	behind map[topology.Link][]packedRow
	rows   int
	edits  []rowEdit
	packed []byte
}

// packedRow has the further columns.
type packedRow struct {
	values string
	copies int64
}

var loneRow = []packedRow{{copies: 1}}

// rowEdit adds copies of a row, or takes them away.
type rowEdit struct {
	topology.Link
	packedRow
}

func newLiveRelation(types []plan.Type) *liveRelation {
	return &liveRelation{types: types, links: adjacency.New(0), behind: map[topology.Link][]packedRow{}}
}

// addEdit merges a row's retraction with its successor.
func (r *liveRelation) addEdit(from, to uint32, b *graphoid.Batch, row int) {
	r.packed = batch.AppendRow(r.packed[:0], r.types[2:], b.Columns[2:], row)
	link := topology.Link{From: from, To: to}
	last := len(r.edits) - 1
	if last < 0 || r.edits[last].Link != link || r.edits[last].values != string(r.packed) {
		r.edits = append(r.edits, rowEdit{link, packedRow{string(r.packed), b.Weight(row)}})
		return
	}
	r.edits[last].copies += b.Weight(row)
	if r.edits[last].copies == 0 {
		r.edits = r.edits[:last]
	}
}

// rowsOf returns rows that must not be changed.
func (r *liveRelation) rowsOf(link topology.Link) []packedRow {
	rows := r.behind[link]
	if rows == nil && r.links.Ways(link.From, link.To)&adjacency.Out != 0 {
		return loneRow
	}
	return rows
}

// keepsLink reports whether an edit's link is there both before it and after.
func (r *liveRelation) keepsLink(e rowEdit) bool {
	rows := r.rowsOf(e.Link)
	return len(rows) > 1 || len(rows) == 1 && rows[0] != packedRow{e.values, -e.copies}
}

func (r *liveRelation) apply(e rowEdit) {
	rows := r.behind[e.Link]
	if rows == nil {
		rows = slices.Clone(r.rowsOf(e.Link))
	}
	r.rows -= len(rows)
	rows = withRow(rows, e.packedRow)
	r.rows += len(rows)
	if len(rows) == 0 {
		r.links.Remove(e.From, e.To)
	} else {
		r.links.Put(e.From, e.To, nil)
	}
	if len(rows) == 0 || slices.Equal(rows, loneRow) {
		delete(r.behind, e.Link)
	} else {
		r.behind[e.Link] = rows
	}
}

// withRow adds copies to sorted rows, in place.
func withRow(rows []packedRow, added packedRow) []packedRow {
	compare := func(row packedRow, values string) int { return strings.Compare(row.values, values) }
	at, found := slices.BinarySearchFunc(rows, added.values, compare)
	switch {
	case !found:
		rows = slices.Insert(rows, at, added)
	case rows[at].copies == -added.copies:
		rows = slices.Delete(rows, at, at+1)
	default:
		rows[at].copies += added.copies
	}
	return rows
}

// applyEdits reports whether there were any.
func (r *liveRelation) applyEdits() bool {
	for _, e := range r.edits {
		r.apply(e)
	}
	had := len(r.edits) > 0
	r.edits = nil
	return had
}

// emit yields the rows between the nodes that a graph has.
func (r *liveRelation) emit(g *liveGraph, to batch.Sink) error {
	out := batch.NewEmitter(r.types, to)
	for link := range linksOf(r.links) {
		if !g.has(link.From) || !g.has(link.To) {
			continue
		}
		for _, row := range r.rowsOf(link) {
			g.appendNodes(&out.Columns[0], link.From)
			g.appendNodes(&out.Columns[1], link.To)
			batch.UnpackRow(out.Columns[2:], r.types[2:], batch.Unpacker(row.values))
			out.EndRow(row.copies)
		}
	}
	return out.Close()
}
