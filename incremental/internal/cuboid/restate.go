package cuboid

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Restatement moves what cuboids have counted under one set of members to where another puts it.
type Restatement struct {
	Was, Now exec.Members
	// Counted says which edges the cuboids hold.
	Counted exec.Position
	// ClimbBy sets the members that all the cuboids' feeds read.
	ClimbBy func(exec.Members)
}

// affected are the cuboids whose edges of one type have to move, and the members that those edges mention.
type affected struct {
	cuboids []*Cuboid
	members []graphoid.Symbol
}

// Moves says, by edge type, which of the counted edges have to move.
type Moves map[string]affected

// Concern reports whether a cuboid may have any of those edges.
func (m Moves) Concern(c *Cuboid) bool {
	for _, a := range m {
		if slices.Contains(a.cuboids, c) {
			return true
		}
	}
	return false
}

// Plan finds the members that have changed in a way that matters. It moves those that a cuboid counts themselves.
func (r Restatement) Plan(schema *graphoid.Schema, cuboids []*Cuboid) (Moves, error) {
	byEdge := Moves{}
	for _, dimension := range schema.Dimensions {
		was, now := r.Was[dimension.Name], r.Now[dimension.Name]
		if was == now {
			continue
		}
		changed := now.ChangedSince(was)
		if err := r.moveMembers(dimension, changed, ReadersOf(cuboids, dimension.Name)); err != nil {
			return nil, err
		}
		for _, edge := range schema.Edges {
			for _, c := range ReadersOf(cuboids, edge.Name) {
				moved := r.movedMembers(c, dimension, changed, edge.Name)
				if moved != nil {
					byEdge[edge.Name] = byEdge[edge.Name].with(c, moved)
				}
			}
		}
	}
	if r.Counted.Through == 0 {
		clear(byEdge)
	}
	return byEdge, nil
}

// Apply reads from the log just the edges that mention those members.
func (r Restatement) Apply(ctx context.Context, schema *graphoid.Schema, log Log, moves Moves) error {
	for edge, a := range moves {
		selection := Selection{
			Edge: edge, Through: r.Counted.Through, AsOf: r.Counted.AsOf,
			Mentions: batch.SortSymbols(a.members), Overlaps: TimeTestOf(schema, a.cuboids),
		}
		move := r.moveEdges(CorrectInto(a.cuboids, schema.Edge(edge)))
		if err := scanMentioning(ctx, log, selection, move); err != nil {
			return err
		}
	}
	return nil
}

func (a affected) with(c *Cuboid, members []graphoid.Symbol) affected {
	a.members = append(a.members, members...)
	if !slices.Contains(a.cuboids, c) {
		a.cuboids = append(a.cuboids, c)
	}
	return a
}

// moveEdges adds first, which spares a cell that stays the same from losing its extremes in between.
func (r Restatement) moveEdges(correct batch.Sink) batch.Sink {
	return func(b *graphoid.Batch) error {
		r.ClimbBy(r.Now)
		if err := correct(b); err != nil {
			return err
		}
		r.ClimbBy(r.Was)
		return correct(batch.Negated(b))
	}
}

// moveMembers serves the cuboids whose source is the dimension itself.
func (r Restatement) moveMembers(dimension *graphoid.Dimension, changed []graphoid.Symbol, readers []*Cuboid) error {
	if readers == nil {
		return nil
	}
	read := ReadInto(readers, dimension.Name)
	r.ClimbBy(r.Now)
	if err := emitMembers(dimension, r.Now[dimension.Name], changed, 1, read); err != nil {
		return err
	}
	r.ClimbBy(r.Was)
	return emitMembers(dimension, r.Was[dimension.Name], changed, -1, read)
}

// movedMembers picks the changed members that differ in something that a cuboid reads.
// Where such a change can concern edges from before the horizon, it notes that the cuboid misses it.
func (r Restatement) movedMembers(
	c *Cuboid, dimension *graphoid.Dimension, changed []graphoid.Symbol, edge string,
) (moved []graphoid.Symbol) {
	var levels []plan.Level
	for _, feed := range c.Spec.Feeds {
		levels = append(levels, feed.LevelsRead(dimension)...)
	}
	was, now := r.Was[dimension.Name], r.Now[dimension.Name]
	horizon := c.Run.Coverage.Frozen[edge]
	missed := false
	for _, key := range changed {
		earliest := graphoid.Forever
		for _, version := range slices.Concat(was.Versions(key), now.Versions(key)) {
			from := version.From
			if from.Compare(earliest) < 0 && differIn(levels, was.At(key, from), now.At(key, from)) {
				earliest = from
			}
		}
		if earliest == graphoid.Forever {
			continue
		}
		moved = append(moved, key)
		// A frozen edge may have had a key under a symbol that is forgotten.
		mayBeMentioned := key <= horizon.GreatestSymbol || c.Run.Dict.Table.HasForgotten()
		if earliest.Seconds < horizon.Seconds && mayBeMentioned {
			missed = true
		}
	}
	if missed {
		c.Run.Coverage.Miss(edge)
	}
	return moved
}

func differIn(levels []plan.Level, a, b *graphoid.Version) bool {
	return slices.ContainsFunc(levels, func(level plan.Level) bool {
		if level.Derived != nil && level.Derived.Measure >= 0 {
			return a.Measure(level.Derived.Measure).Compare(b.Measure(level.Derived.Measure)) != 0
		}
		return a.Level(level.Base) != b.Level(level.Base)
	})
}
