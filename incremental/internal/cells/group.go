package cells

import (
	"errors"
	"iter"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Group merges rows into cells and folds their numbers.
type Group struct {
	Run *exec.Run
	// Types are the output columns; the first keys of them are the key.
	Types       []plan.Type
	Keys        int
	Folds       []plan.Fold
	total       bool
	aggregators []aggregator
	// extremes are those of them that can go stale.
	extremes []extreme
	// accumulators counts those in a cell: one for each fold, then the extremes' further ones.
	accumulators int

	Table Table
	Live  int
	pools
	// Omitted counts the hyperedges that this group's feeds left out as too large.
	Omitted int64
	charged exec.Gauge

	// Tracked holds the flags whose lists are being kept.
	Tracked        byte
	changes        changeList
	Unsaved, Stale []Place
	repairs        map[Place]*repairing

	Packed  []byte
	Ends    []int
	hashes  []uint64
	places  []Place
	touched []Cell
	// tracking are the cells of touched that are about to join the list of changes.
	tracking []Cell
	// warmed keeps the compiler from dropping the loads that warm the cache.
	warmed byte
}

// New returns a group whose mins and maxes keep every value.
func New(r *exec.Run, keys []plan.Type, folds []plan.Fold) *Group { return newGroup(r, keys, folds, 0) }

func newGroup(r *exec.Run, keys []plan.Type, folds []plan.Fold, bestKept int) *Group {
	g := &Group{Run: r, Keys: len(keys), Folds: folds}
	g.aggregators, g.accumulators = aggregatorsFor(folds, bestKept)
	for _, a := range g.aggregators {
		if e, ok := a.(extreme); ok {
			g.extremes = append(g.extremes, e)
		}
	}
	g.Table = NewTable(g.accumulators)
	g.Types = append(slices.Clone(keys), plan.NumberType)
	for _, fold := range folds {
		for range outputsOf(fold) {
			g.Types = append(g.Types, plan.NumberType)
		}
	}
	return g
}

// For returns the group of a plan.
func For(r *exec.Run, spec *plan.Group) *Group {
	g := newGroup(r, spec.Types()[:spec.Keys], spec.Folds, bestKept(r, spec))
	g.total = spec.Total
	if g.total {
		g.Table.FindOrAdd(nil, HashKey(nil))
	}
	return g
}

// bestKept is how many values a min or max keeps. It needs all only where rows are retracted and no log can repair it.
func bestKept(r *exec.Run, spec *plan.Group) int {
	switch {
	case !r.Live:
		return 1
	case !spec.IsCuboid():
		return 0
	case readsKeyedEdges(r.Schema, spec):
		return keyedExtremeSlots
	}
	return 1
}

func readsKeyedEdges(schema *graphoid.Schema, spec *plan.Group) bool {
	return slices.ContainsFunc(spec.Feeds[0].From.(*plan.Scan).Sources, func(source plan.ScanSource) bool {
		edge := schema.Edge(source.Name)
		return edge != nil && edge.Key != ""
	})
}

// packKeys leaves each row's key and hash in the group's scratch space.
func (g *Group) packKeys(b *graphoid.Batch) {
	g.PackRows(b)
	g.HashKeys()
}

// PackRows leaves each row's key in Packed and Ends.
func (g *Group) PackRows(b *graphoid.Batch) {
	g.Packed, g.Ends = g.Packed[:0], batch.Sized(g.Ends, b.Len+1)
	g.Ends[0] = 0
	for row := range b.Len {
		g.Packed = batch.AppendRow(g.Packed, g.Types[:g.Keys], b.Columns, row)
		g.Ends[row+1] = len(g.Packed)
	}
}

// HashKeys is a pass of its own, which lets the stores of packing drain before they are read back.
func (g *Group) HashKeys() {
	g.hashes = batch.Sized(g.hashes, len(g.Ends)-1)
	for row := range g.hashes {
		g.hashes[row] = HashKey(g.PackedKey(row))
	}
}

// FindAll returns the cell of each packed key, or nil where there is none.
func (g *Group) FindAll() []Cell {
	g.touched = batch.Sized(g.touched, len(g.hashes))
	for row, hash := range g.hashes {
		if row%warmRows == 0 {
			g.warmed += g.Table.warm(g.hashes[row:min(row+warmRows, len(g.hashes))])
		}
		g.touched[row] = nil
		if p, found := g.Table.find(g.PackedKey(row), hash); found {
			g.touched[row] = g.Table.At(p)
		}
	}
	return g.touched
}

// PackedKey returns one of the keys in Packed.
func (g *Group) PackedKey(row int) []byte { return g.Packed[g.Ends[row]:g.Ends[row+1]] }

// Add takes rows whose first columns are the key, followed by one number for each fold.
func (g *Group) Add(b *graphoid.Batch) error {
	g.packKeys(b)
	return g.AddPacked(batch.Weights(b)[:b.Len], b.Columns[g.Keys:])
}

// AddPacked is Add for rows whose keys are already packed and hashed.
func (g *Group) AddPacked(weights []int64, values []graphoid.Vector) error {
	if err := g.askToGrow(len(weights)); err != nil {
		return err
	}
	// A few hundred rows at a time go all the way, while their cells are still in the nearest cache.
	for first := 0; first < len(weights); first += warmRows {
		end := min(first+warmRows, len(weights))
		g.warmed += g.Table.warm(g.hashes[first:end])
		g.places = batch.Sized(g.places, end-first)
		for i := range g.places {
			g.places[i] = g.Table.FindOrAdd(g.PackedKey(first+i), g.hashes[first+i])
		}
		g.touch()
		for i, c := range g.touched {
			g.setRows(c, c.Rows()+weights[first+i])
		}
		for i, a := range g.aggregators {
			for _, row := range a.add(&g.pools, g.touched, values[i].Numbers[first:end], weights[first:end]) {
				g.markStale(g.places[row], g.touched[row])
			}
		}
	}
	if g.Table.Cells >= maxCells || len(g.Table.chunks) >= maxChunks {
		return errTooManyCells
	}
	g.Charge()
	return g.Run.Check()
}

var errTooManyCells = errors.New("a view or query holds at most 536 million cells and 64 GiB; group by coarser levels")

// setRows sets a cell's count of rows, and keeps Live right.
func (g *Group) setRows(c Cell, rows int64) {
	if c.Rows() == 0 {
		g.Live++
	}
	if c.setRows(rows); rows == 0 {
		g.Live--
	}
}

func (g *Group) alive(c Cell) bool { return c.Rows() != 0 || g.total }

// width counts a cell's output numbers.
func (g *Group) width() int { return len(g.Types) - g.Keys }

// appendValues appends the output numbers of each of cells.
func (g *Group) appendValues(values []graphoid.Number, cells []Cell) []graphoid.Number {
	if len(cells) == 0 {
		return values
	}
	width := g.width()
	first := len(values)
	values = slices.Grow(values, width*len(cells))[:first+width*len(cells)]
	for i, c := range cells {
		values[first+i*width] = graphoid.Int(c.Rows())
	}
	column := first + 1
	for i, a := range g.aggregators {
		a.finish(&g.pools, cells, values[column:], width)
		column += outputsOf(g.Folds[i])
	}
	return values
}

// valuesOf picks the i-th cell's numbers out of those of several.
func (g *Group) valuesOf(values []graphoid.Number, i int) []graphoid.Number {
	return values[i*g.width():][:g.width()]
}

// Living yields the cells that have a row to show, a stretch at a time. Each slice is valid until the next.
func (g *Group) Living() iter.Seq[[]Cell] {
	return func(yield func([]Cell) bool) {
		cells := make([]Cell, 0, min(g.Table.Cells, MaxStretch))
		for _, c := range g.Table.All() {
			if g.alive(c) {
				cells = append(cells, c)
			}
			if len(cells) == MaxStretch {
				if !yield(cells) {
					return
				}
				cells = cells[:0]
			}
		}
		yield(cells)
	}
}

func (g *Group) emitRow(out *batch.Emitter, c Cell, values []graphoid.Number, weight int64) {
	batch.UnpackRow(out.Columns, g.Types[:g.Keys], g.Table.Key(c))
	for i, value := range values {
		column := &out.Columns[g.Keys+i]
		column.Numbers = append(column.Numbers, value)
	}
	out.EndRow(weight)
}

// EmitAll yields every cell.
func (g *Group) EmitAll(to batch.Sink) error {
	out := batch.NewEmitter(g.Types, to)
	var values []graphoid.Number
	for cells := range g.Living() {
		if out.Err != nil {
			break
		}
		values = g.appendValues(values[:0], cells)
		for i, c := range cells {
			g.emitRow(out, c, g.valuesOf(values, i), 1)
		}
	}
	return out.Close()
}

// EmitCounted yields the rows that were added, where the whole row is the key.
func (g *Group) EmitCounted(to batch.Sink) error {
	return g.EmitAll(func(b *graphoid.Batch) error {
		for row, rows := range b.Columns[g.Keys].Numbers {
			b.Weights[row], _, _ = rows.Parts()
		}
		return to(&graphoid.Batch{Len: b.Len, Weights: b.Weights, Columns: b.Columns[:g.Keys]})
	})
}

// EmitCountedAt is [Group.EmitCounted] for some of the cells.
func (g *Group) EmitCountedAt(places []Place, to batch.Sink) error {
	out := batch.NewEmitter(g.Types[:g.Keys], to)
	for _, p := range places {
		if c := g.Table.At(p); c.Rows() != 0 {
			g.emitRow(out, c, nil, c.Rows())
		}
	}
	return out.Close()
}

// clone returns a copy of a cuboid that serves for emitAll while the cuboid moves on.
func (g *Group) clone() *Group {
	clone := &Group{
		Types: g.Types, Keys: g.Keys, Folds: g.Folds, aggregators: g.aggregators, total: g.total,
		Live: g.Live, Omitted: g.Omitted, Table: g.Table.copyCells(),
	}
	clone.Wide.items = slices.Clone(g.Wide.items)
	return clone
}

// Compact drops the emptied cells once they outnumber the others.
func (g *Group) Compact() {
	defer g.Charge()
	if g.Table.Cells <= 2*(g.Live+len(g.changes.places)+len(g.Unsaved))+64 {
		return
	}
	old := g.Table
	g.Table = NewTable(g.accumulators)
	move := func(c Cell) Place {
		key := old.Key(c)
		p := g.Table.FindOrAdd(key, HashKey(key))
		copy(g.Table.At(p), c[:old.stateBytes])
		return p
	}
	for _, c := range old.All() {
		if g.alive(c) {
			move(c)
		}
	}
	for _, list := range [][]Place{g.changes.places, g.Unsaved, g.Stale} {
		for i, p := range list {
			list[i] = move(old.At(p))
		}
	}
}

// Empty lets go of all cells, and stops keeping lists of them.
func (g *Group) Empty() {
	g.Table, g.Live, g.Wide = NewTable(g.accumulators), 0, wideNumbers{}
	g.Tracked, g.changes, g.Unsaved, g.Stale = 0, changeList{}, nil, nil
	g.repairs = nil
	g.Charge()
}

// DropScratch frees the space that add works in, for groups that exist in great numbers.
func (g *Group) DropScratch() {
	g.Packed, g.Ends, g.hashes, g.places, g.touched = nil, nil, nil, nil, nil
	g.tracking = nil
	g.Charge()
}
