package cuboid

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// Repairer looks for lost extremes in the log as it stood at a position.
type Repairer struct {
	Run *exec.Run
	Log Log
	At  exec.Position
}

// NeedsRepair reports whether a cell may have lost a min or max.
func (c *Cuboid) NeedsRepair() bool { return len(c.Stale) > 0 }

// Repair makes one scan for all cuboids, and reports whether any was in need of it.
func (r Repairer) Repair(cuboids []*Cuboid) (needed bool, _ error) {
	var stale []*Cuboid
	for _, c := range cuboids {
		if !c.NeedsRepair() {
			continue
		}
		hasRows := c.BeginRepair()
		if hasRows {
			stale = append(stale, c)
		}
	}
	// The scan goes through the usual feeds, so they are led elsewhere, and what they leave out is not counted twice.
	omitted := make([]int64, len(stale))
	sinks := make([]batch.Sink, len(stale))
	for i, c := range stale {
		sinks[i] = c.To
		c.To = c.Repair
		omitted[i] = c.Omitted
	}
	for _, source := range SourceNames(r.Run.Schema) {
		if err := r.rescan(source, ReadersOf(stale, source)); err != nil {
			return true, err
		}
	}
	for i, c := range stale {
		c.To = sinks[i]
		c.Omitted = omitted[i]
		complete := c.EndRepair()
		if !complete {
			for source := range c.readers {
				c.Run.Coverage.Miss(source)
			}
		}
	}
	return len(stale) > 0, nil
}

func (r Repairer) rescan(source string, stale []*Cuboid) error {
	if stale == nil {
		return nil
	}
	selection := Selection{Edge: source, Through: r.At.Through, AsOf: r.At.AsOf}
	var tests []expr.TimeTest
	narrow := true
	for _, c := range stale {
		keys := c.staleKeys()
		mentions, ok := c.nodesBehind(keys)
		selection.Mentions = append(selection.Mentions, mentions...)
		narrow = narrow && ok
		tests = append(tests, c.timesBehind(keys))
	}
	selection.Mentions = batch.SortSymbols(selection.Mentions)
	selection.Overlaps = expr.AnyOverlaps(tests)
	if !narrow {
		selection.Mentions = nil
	}
	return ScanSource(r.Run, r.Log, selection, func(b *graphoid.Batch) error {
		for _, c := range stale {
			// Edges beyond the horizon may have been counted under members that have changed since.
			open := notBefore(c.Run.Coverage.Frozen.Seconds(source), r.Run.Schema.Edge(source), b)
			if err := c.read(source, open); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *Cuboid) staleKeys() *graphoid.Batch {
	keys := batch.New(c.Types[:c.Keys])
	for _, p := range c.Stale {
		batch.UnpackRow(keys.Columns, c.Types[:c.Keys], c.Table.Key(c.Table.At(p)))
		keys.Len++
	}
	return keys
}

// timesBehind returns a test for the stretches of time that can hold edges of the given cells, or nil.
func (c *Cuboid) timesBehind(keys *graphoid.Batch) expr.TimeTest {
	for i, key := range c.Spec.Feeds[0].Columns[:c.Keys] {
		if key.Type().Kind != plan.TimeKind {
			continue
		}
		times := slices.SortedFunc(slices.Values(keys.Columns[i].Instants), graphoid.Instant.Compare)
		return func(earliest, latest graphoid.Instant) bool {
			stretch := expr.Stretch{Schema: c.Run.Schema, Earliest: earliest, Latest: latest}
			least, greatest, bounded := stretch.Bounds(key)
			at, _ := slices.BinarySearchFunc(times, least, graphoid.Instant.Compare)
			return !bounded || at < len(times) && times[at].Compare(greatest) <= 0
		}
	}
	return nil
}

// nodesBehind lists nodes of which each edge of the given cells has at least one, if the keys tell.
func (c *Cuboid) nodesBehind(keys *graphoid.Batch) (nodes []graphoid.Symbol, ok bool) {
	feed := c.Spec.Feeds[0]
	for i, key := range feed.Columns[:c.Keys] {
		set, _ := chosenFrom(feed, key).(plan.Nodes)
		if set.Width != 1 || slices.ContainsFunc(set.Parts, isComputed) {
			continue
		}
		// Any one node of a cell will do. The first is (unknown) if that is there, which few edges have.
		var values []graphoid.Symbol
		for row := range keys.Len {
			cell := keys.Columns[i].Set(row)
			values = append(values, cell[:min(1, len(cell))]...)
		}
		if len(values) == keys.Len {
			return c.keysClimbingTo(set.Parts[0], values), true
		}
	}
	return nil, false
}

func (c *Cuboid) keysClimbingTo(part plan.Part, values []graphoid.Symbol) (keys []graphoid.Symbol) {
	if part.Levels[0].IsKey() {
		return values
	}
	wanted := batch.NewSymbolSet(values)
	members := c.Run.Members[part.Dimension.Name]
	for key := range graphoid.Symbol(c.Run.Dict.Table.Limit()) {
		versions := members.Versions(key)
		found := wanted.Has(graphoid.Unknown) && (len(versions) == 0 || versions[0].From != graphoid.NoTime)
		for i := range versions {
			found = found || wanted.Has(versions[i].Level(part.Levels[0].Base))
		}
		if found {
			keys = append(keys, key)
		}
	}
	return keys
}

// chosenFrom returns the set that a key is a subset of, if the feed's one expansion is its last step.
// Otherwise it returns the key.
func chosenFrom(feed *plan.Feed, key plan.Expr) plan.Expr {
	if _, ok := key.(plan.Chosen); !ok {
		return key
	}
	last := len(feed.Steps) - 1
	subsets, ok := feed.Steps[last].(plan.Subsets)
	if ok && !slices.ContainsFunc(feed.Steps[:last], plan.Expands) {
		return subsets.Of
	}
	return key
}

// isComputed reports whether a part's values are other than a declared level of a record's own nodes.
func isComputed(part plan.Part) bool {
	_, fromRecord := part.Source.(plan.Input)
	return !fromRecord || part.Levels[0].Derived != nil
}
