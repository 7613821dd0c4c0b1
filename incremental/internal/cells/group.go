package cells

import (
	"errors"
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
	Types []plan.Type
	Keys  int
	Folds []plan.Fold
	total bool
	// Extremes has an entry for each min or max that does not keep every value.
	// Those are a cuboid's, which the log can repair, and those that see no retractions.
	Extremes []Extreme
	// accumulators counts those in a cell: one for each fold, then the extremes' further ones.
	accumulators int

	Table table
	Live  int
	Wide  wideNumbers
	bags  pool[*batch.Bag[graphoid.Number]]
	// Omitted counts the hyperedges that this group's feeds left out as too large.
	Omitted int64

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
	// warmed keeps the compiler from dropping the loads that warm the cache.
	warmed byte
}

func New(r *exec.Run, keys []plan.Type, folds []plan.Fold) *Group {
	g := &Group{Run: r, Keys: len(keys), Folds: folds, Extremes: make([]Extreme, len(folds)), accumulators: len(folds), Table: NewTable(len(folds))}
	g.Types = append(slices.Clone(keys), plan.NumberType)
	for _, fold := range folds {
		if g.Types = append(g.Types, plan.NumberType); fold.Kind == plan.Sum {
			g.Types = append(g.Types, plan.NumberType)
		}
	}
	return g
}

func For(r *exec.Run, spec *plan.Group) *Group {
	g := New(r, spec.Types()[:spec.Keys], spec.Folds)
	for i, fold := range spec.Folds {
		if sign := map[plan.FoldKind]int{plan.Min: 1, plan.Max: -1}[fold.Kind]; sign != 0 && (!r.Live || spec.IsCuboid()) {
			var slots []int
			for ; r.Live && readsKeyedEdges(r.Schema, spec) && len(slots) < keyedExtremeSlots-1; g.accumulators++ {
				slots = append(slots, g.accumulators)
			}
			g.Extremes[i] = Extreme{sign, append(slots, i)}
		}
	}
	g.Table = NewTable(g.accumulators)
	if g.total = spec.Total; g.total {
		g.Table.FindOrAdd(nil, HashKey(nil))
	}
	return g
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

func (g *Group) PackedKey(row int) []byte { return g.Packed[g.Ends[row]:g.Ends[row+1]] }

// Add takes rows whose first columns are the key, followed by one number for each fold.
func (g *Group) Add(b *graphoid.Batch) error {
	g.packKeys(b)
	return g.AddPacked(batch.Weights(b)[:b.Len], b.Columns[g.Keys:])
}

func (g *Group) AddPacked(weights []int64, values []graphoid.Vector) error {
	bytesBefore := g.Table.Bytes()
	// A few hundred rows at a time go all the way, while their cells are still in the nearest cache.
	for first := 0; first < len(weights); first += warmRows {
		end := min(first+warmRows, len(weights))
		g.warmed += g.Table.warm(g.hashes[first:end])
		g.places, g.touched = batch.Sized(g.places, end-first), batch.Sized(g.touched, end-first)
		for i := range g.places {
			g.places[i] = g.Table.FindOrAdd(g.PackedKey(first+i), g.hashes[first+i])
		}
		for i, p := range g.places {
			c := g.Table.At(p)
			if c.Flags()&g.Tracked != g.Tracked {
				g.Track(p, c)
			}
			g.SetRows(c, c.Rows()+weights[first+i])
			g.touched[i] = c
		}
		for i := range g.Folds {
			g.fold(i, g.touched, values[i].Numbers[first:end], weights[first:end])
		}
	}
	if g.Table.Cells >= maxCells || len(g.Table.chunks) >= maxChunks {
		return errTooManyCells
	}
	g.Run.Charge(g.Table.Bytes() - bytesBefore)
	return g.Run.Check()
}

var errTooManyCells = errors.New("a view or query holds at most 536 million cells and 64 GiB; group by coarser levels")

func (g *Group) SetRows(c Cell, rows int64) {
	if c.Rows() == 0 {
		g.Live++
	}
	if c.setRows(rows); rows == 0 {
		g.Live--
	}
}

func (g *Group) fold(i int, cells []Cell, values []graphoid.Number, weights []int64) {
	switch {
	case g.Folds[i].Kind == plan.Sum:
		g.Wide.addToSums(cells, i, values, weights)
	case g.Extremes[i].Slots != nil:
		g.Extremes[i].add(&g.Wide, cells, values, weights, g.noteStale)
	default:
		g.addToBags(cells, i, values, weights)
	}
}

func (g *Group) addToBags(cells []Cell, fold int, values []graphoid.Number, weights []int64) {
	const bagBytes, entryBytes = 96, 48
	for i, c := range cells {
		if values[i].Missing() {
			continue
		}
		a := c.Accumulator(fold)
		if a.form() == emptyForm {
			a.set(g.bags.put(&batch.Bag[graphoid.Number]{}), pooledForm, 0)
			g.Run.Charge(bagBytes)
		}
		bag := g.bags.items[a.Word()]
		before := bag.Distinct
		bag.Add(values[i], weights[i], graphoid.Number.Compare)
		if g.Run.Charge(entryBytes * (bag.Distinct - before)); bag.Distinct == 0 {
			g.bags.release(a.Word())
			a.set(0, emptyForm, 0)
		}
	}
}

func (g *Group) alive(c Cell) bool { return c.Rows() != 0 || g.total }

// appendValues appends a cell's output numbers.
func (g *Group) appendValues(values []graphoid.Number, c Cell) []graphoid.Number {
	values = append(values, graphoid.Int(c.Rows()))
	for i, fold := range g.Folds {
		switch a := c.Accumulator(i); {
		case fold.Kind == plan.Sum:
			values = append(values, g.Wide.Load(a), graphoid.Int(a.count()))
		case g.Extremes[i].Slots != nil:
			best, _ := g.Extremes[i].best(&g.Wide, c)
			values = append(values, best)
		case a.form() != emptyForm:
			values = append(values, readBag(g.bags.items[a.Word()], fold))
		case fold.Kind == plan.Distinct:
			values = append(values, graphoid.Int(0))
		default:
			values = append(values, graphoid.Number{})
		}
	}
	return values
}

func readBag(bag *batch.Bag[graphoid.Number], fold plan.Fold) graphoid.Number {
	switch fold.Kind {
	case plan.Min:
		return bag.At(0)
	case plan.Max:
		return bag.Last().Item
	case plan.Distinct:
		return graphoid.Int(int64(bag.Distinct))
	}
	position := graphoid.Int(bag.Total - 1).Mul(fold.Fraction)
	floor := position.FloorTo(graphoid.Int(1))
	rank, _, _ := floor.Parts()
	lower, upper := bag.At(rank), bag.At(min(rank+1, bag.Total-1))
	return lower.Add(upper.Sub(lower).Mul(position.Sub(floor)))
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
	for _, c := range g.Table.All() {
		if out.Err != nil {
			break
		}
		if g.alive(c) {
			values = g.appendValues(values[:0], c)
			g.emitRow(out, c, values, 1)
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

// clone returns a copy of a cuboid that serves for emitAll while the cuboid moves on.
func (g *Group) clone() *Group {
	clone := &Group{Types: g.Types, Keys: g.Keys, Folds: g.Folds, Extremes: g.Extremes, total: g.total, Live: g.Live, Omitted: g.Omitted, Table: g.Table.copyCells()}
	clone.Wide.items = slices.Clone(g.Wide.items)
	return clone
}

// Compact drops the emptied cells once they outnumber the others.
func (g *Group) Compact() {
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
}

// DropScratch frees the space that add works in, for groups that exist in great numbers.
func (g *Group) DropScratch() {
	g.Packed, g.Ends, g.hashes, g.places, g.touched = nil, nil, nil, nil, nil
}
