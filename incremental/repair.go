package incremental

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// A cuboid keeps only the extreme of a min or max, and how often it occurs. That keeps its cells
// small, at the price of a look at the log when the last copy of an extreme is retracted.

func (g *group) noteStale(row int) {
	if c := g.touched[row]; c.flags()&staleFlag == 0 {
		c.setFlags(c.flags() | staleFlag)
		g.stale = append(g.stale, g.places[row])
	}
}

// beginRepair empties the extremes of the stale cells, and reports whether any has rows to find new ones in.
func (g *group) beginRepair() bool {
	g.stale = slices.DeleteFunc(g.stale, func(p place) bool {
		c, stale := g.table.at(p), false
		for i, fold := range g.folds {
			stale = stale || fold.Kind != plan.Sum && c.accumulator(i).stale()
		}
		for i, fold := range g.folds {
			if stale && fold.Kind != plan.Sum {
				g.wide.store(c.accumulator(i), graphoid.Number{}, 0)
			}
		}
		if stale && c.rows() != 0 {
			return false
		}
		c.setFlags(c.flags() &^ staleFlag)
		return true
	})
	return len(g.stale) > 0
}

// repair takes rows as add does, but only into the extremes of the stale cells.
func (g *group) repair(b *graphoid.Batch) error {
	g.packKeys(b)
	var rows []int32
	var cells []cell
	for row := range b.Len {
		if p, found := g.table.find(g.packedKey(row), g.hashes[row]); found && g.table.at(p).flags()&staleFlag != 0 {
			rows, cells = append(rows, int32(row)), append(cells, g.table.at(p))
		}
	}
	found := b.Select(rows)
	for i, fold := range g.folds {
		if fold.Kind != plan.Sum {
			g.fold(i, cells, found.Columns[g.keys+i].Numbers, weightsOf(found))
		}
	}
	return g.run.check()
}

func (g *group) endRepair() {
	for _, p := range g.stale {
		c := g.table.at(p)
		c.setFlags(c.flags() &^ staleFlag)
	}
	g.stale = g.stale[:0]
}

// repair finds the extremes that retractions have lost, in one scan for all cuboids.
func (a *advance) repair(cuboids []*cuboid) error {
	stale := slices.DeleteFunc(slices.Clone(cuboids), func(c *cuboid) bool { return !c.beginRepair() })
	for _, c := range stale {
		omitted := c.omitted
		c.to = c.group.repair
		defer func() {
			c.endRepair()
			c.to, c.omitted = c.add, omitted
		}()
	}
	for _, source := range sourceNames(a.schema()) {
		readers := readersOf(stale, source)
		if readers == nil {
			continue
		}
		selection := Selection{Edge: source, Through: a.to.Through, AsOf: a.to.AsOf}
		var tests []func(earliest, latest graphoid.Instant) bool
		narrow := true
		for _, c := range readers {
			keys := c.staleKeys()
			mentions, ok := c.nodesBehind(keys)
			selection.Mentions, narrow, tests = append(selection.Mentions, mentions...), narrow && ok, append(tests, c.timesBehind(keys))
		}
		if selection.Mentions, selection.Overlaps = sortSymbols(selection.Mentions), anyOverlaps(tests); !narrow {
			selection.Mentions = nil
		}
		if err := scanSource(a.views[0].run, a.log, selection, readInto(readers, source)); err != nil {
			return err
		}
	}
	return nil
}

func (c *cuboid) staleKeys() *graphoid.Batch {
	keys := newBatch(c.types[:c.keys])
	for _, p := range c.stale {
		unpackRow(keys.Columns, c.types[:c.keys], c.table.key(c.table.at(p)))
		keys.Len++
	}
	return keys
}

// timesBehind returns a test for the stretches of time that can hold edges of the given cells, or nil.
func (c *cuboid) timesBehind(keys *graphoid.Batch) func(earliest, latest graphoid.Instant) bool {
	for i, key := range c.spec.Feeds[0].Columns[:c.keys] {
		if key.Type().Kind != plan.TimeKind {
			continue
		}
		times := slices.SortedFunc(slices.Values(keys.Columns[i].Instants), graphoid.Instant.Compare)
		return func(earliest, latest graphoid.Instant) bool {
			least, greatest, bounded := stretch{c.run.schema, earliest, latest}.bounds(key)
			at, _ := slices.BinarySearchFunc(times, least, graphoid.Instant.Compare)
			return !bounded || at < len(times) && times[at].Compare(greatest) <= 0
		}
	}
	return nil
}

// nodesBehind lists nodes of which each edge of the given cells has at least one, if the keys tell.
func (c *cuboid) nodesBehind(keys *graphoid.Batch) (nodes []graphoid.Symbol, ok bool) {
	feed := c.spec.Feeds[0]
	for i, key := range feed.Columns[:c.keys] {
		if _, isSubset := key.(plan.Chosen); isSubset {
			if subsets, ok := feed.Steps[len(feed.Steps)-1].(plan.Subsets); ok && !slices.ContainsFunc(feed.Steps[:len(feed.Steps)-1], plan.Expands) {
				key = subsets.Of
			}
		}
		set, _ := key.(plan.Nodes)
		if set.Width != 1 || slices.ContainsFunc(set.Parts, func(part plan.Part) bool {
			_, fromRecord := part.Source.(plan.Input)
			return !fromRecord || part.Levels[0].Derived != nil
		}) {
			continue
		}
		// Any one node of a cell will do. The first is (unknown) if that is there, which few edges have.
		var values []graphoid.Symbol
		for row := range keys.Len {
			values = append(values, keys.Columns[i].Set(row)[:min(1, len(keys.Columns[i].Set(row)))]...)
		}
		if len(values) == keys.Len {
			return c.keysClimbingTo(set.Parts[0], values), true
		}
	}
	return nil, false
}

func (c *cuboid) keysClimbingTo(part plan.Part, values []graphoid.Symbol) (keys []graphoid.Symbol) {
	if part.Levels[0].IsKey() {
		return values
	}
	wanted, members := newSymbolSet(values), c.run.members[part.Dimension.Name]
	for key := range graphoid.Symbol(len(c.run.dict.Texts())) {
		versions := members.Versions(key)
		found := wanted.has(graphoid.Unknown) && (len(versions) == 0 || versions[0].From != graphoid.NoTime)
		for i := range versions {
			found = found || wanted.has(versions[i].Level(part.Levels[0].Base))
		}
		if found {
			keys = append(keys, key)
		}
	}
	return keys
}
