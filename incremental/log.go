package incremental

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Log is where edges are read from. The store fills it.
type Log interface {
	// Scan yields edges in the layout of their type. It may reuse a batch once yield returns.
	Scan(ctx context.Context, selection Selection, yield func(*graphoid.Batch) error) error
}

// Selection says which edges of one type a scan yields.
type Selection struct {
	Edge string
	// The edges were logged in an epoch above After, up to Through, and have not been replaced or deleted by AsOf.
	After, Through, AsOf uint64
	// RevisedSince, if not 0, asks instead for the edges that were removed (weight -1)
	// or that came back (weight 1) after that epoch, up to AsOf.
	RevisedSince uint64

	// The rest lets a scan skip edges. It does not have to.

	// Overlaps, if not nil, is false for a stretch of times that holds nothing of interest.
	Overlaps func(earliest, latest graphoid.Instant) bool
	// Mentions, if not nil, lists in rising order the nodes and labels of which an edge of interest has one.
	Mentions []graphoid.Symbol
}

// timeTest returns a Selection's Overlaps for a feed's filters on a column of times, or nil if it has none.
// In an edge scan that is the first column.
func timeTest(schema *graphoid.Schema, feed *plan.Feed, column int) func(earliest, latest graphoid.Instant) bool {
	var filters []plan.Condition
	for _, step := range feed.Steps {
		if filter, ok := step.(plan.Filter); ok {
			filters = append(filters, filter.Keep)
		}
	}
	if filters == nil {
		return nil
	}
	return func(earliest, latest graphoid.Instant) bool {
		canHold, _ := stretch{schema, column, earliest, latest}.outcomes(plan.Junction{Of: filters})
		return canHold
	}
}

// stretch bounds the times of some edges.
type stretch struct {
	schema           *graphoid.Schema
	column           int
	earliest, latest graphoid.Instant
}

// bounds returns the least and greatest value of a column that rises with the edge's time.
func (s stretch) bounds(expr plan.Expr) (least, greatest graphoid.Instant, ok bool) {
	switch e := expr.(type) {
	case plan.Input:
		return s.earliest, s.latest, e.Index == s.column && s.earliest != graphoid.NoTime
	case plan.Constant:
		return e.Instant, e.Instant, e.Of.Kind == plan.TimeKind && e.Instant != graphoid.NoTime
	case plan.Calendar:
		if least, greatest, ok = s.bounds(e.Of); !ok || e.From != graphoid.ExactTime || e.To > graphoid.Year {
			return least, greatest, false
		}
		// Clocks that go back across midnight can undo a date, so the changes nearest to the ends count too.
		values := []graphoid.Instant{least, greatest, greatest, greatest}
		if change, _ := greatest.In(s.schema.Zone).ZoneBounds(); !change.IsZero() && change.Unix() > least.Seconds {
			values[2] = graphoid.InstantOf(change).Previous()
		}
		if _, change := least.In(s.schema.Zone).ZoneBounds(); !change.IsZero() && change.Unix() <= greatest.Seconds {
			values[3] = graphoid.InstantOf(change)
		}
		e.From.Climb(values, values, e.To, s.schema.Zone)
		return slices.MinFunc(values, graphoid.Instant.Compare), slices.MaxFunc(values, graphoid.Instant.Compare), true
	case plan.WindowOf:
		if least, greatest, ok = s.bounds(e.Of); ok && greatest != graphoid.Forever {
			return e.At(least), e.At(greatest), true
		}
	}
	return least, greatest, false
}

// outcomes reports whether some edge of the stretch could satisfy a condition, and whether one could fail it.
func (s stretch) outcomes(condition plan.Condition) (canHold, canFail bool) {
	switch c := condition.(type) {
	case plan.Not:
		canFail, canHold = s.outcomes(c.Of)
		return canHold, canFail
	case plan.Junction:
		canHold, canFail = !c.Any, c.Any
		for _, part := range c.Of {
			if holds, fails := s.outcomes(part); c.Any {
				canHold, canFail = canHold || holds, canFail && fails
			} else {
				canHold, canFail = canHold && holds, canFail || fails
			}
		}
		return canHold, canFail
	case plan.Compare:
		least, greatest, bounded := s.bounds(c.Left)
		value, same, fixed := s.bounds(c.Right)
		if !bounded || !fixed || value != same {
			break
		}
		for order := least.Compare(value); order <= greatest.Compare(value); order++ {
			canHold, canFail = canHold || c.Op.Holds(order), canFail || !c.Op.Holds(order)
		}
		return canHold, canFail
	}
	return true, true
}

// symbolSet is a bitmap of symbols.
type symbolSet []uint64

func newSymbolSet(symbols []graphoid.Symbol) symbolSet {
	var set symbolSet
	for _, symbol := range symbols {
		if word := int(symbol / 64); word >= len(set) {
			set = append(set, make([]uint64, word+1-len(set))...)
		}
		set[symbol/64] |= 1 << (symbol % 64)
	}
	return set
}

func (s symbolSet) has(symbol graphoid.Symbol) bool {
	return int(symbol/64) < len(s) && s[symbol/64]>>(symbol%64)&1 != 0
}

// scanMentioning is a scan that yields just the edges that the selection's Mentions asks for.
func scanMentioning(ctx context.Context, log Log, selection Selection, to sink) error {
	if selection.Mentions == nil {
		return log.Scan(ctx, selection, to)
	}
	wanted := newSymbolSet(selection.Mentions)
	var hit []bool
	var rows []int32
	return log.Scan(ctx, selection, func(b *graphoid.Batch) error {
		hit, rows = sized(hit, b.Len), rows[:0]
		clear(hit)
		for i := range b.Columns {
			row, offsets := 0, b.Columns[i].Offsets
			for at, symbol := range b.Columns[i].Symbols {
				if wanted.has(symbol) {
					for int(offsets[row+1]) <= at {
						row++
					}
					hit[row] = true
				}
			}
		}
		for row, isHit := range hit {
			if isHit {
				rows = append(rows, int32(row))
			}
		}
		if len(rows) == 0 {
			return nil
		}
		return to(b.Select(rows))
	})
}

// emitMembers yields a row for each version of the given members, in the layout that plan gives a dimension.
func emitMembers(dimension *graphoid.Dimension, members *graphoid.Members, keys []graphoid.Symbol, weight int64, to sink) error {
	types := []plan.Type{plan.PlainSet, plan.TimeType, plan.TimeType}
	for range dimension.Measures {
		types = append(types, plan.NumberType)
	}
	out := newEmitter(types, to)
	key, from, until := &out.Columns[plan.MemberKeyColumn], &out.Columns[plan.MemberFromColumn], &out.Columns[plan.MemberUntilColumn]
	for _, member := range keys {
		if !members.Listed(member) {
			continue
		}
		versions := members.Versions(member)
		for i, version := range versions {
			key.Symbols = append(key.Symbols, member)
			key.EndSet()
			from.Instants, until.Instants = append(from.Instants, version.From), append(until.Instants, graphoid.NoTime)
			if version.Deleted {
				until.Instants[out.Len] = version.From
			} else if i+1 < len(versions) {
				until.Instants[out.Len] = versions[i+1].From
			}
			for j := range dimension.Measures {
				column := &out.Columns[plan.FirstMemberMeasureColumn+j]
				column.Numbers = append(column.Numbers, version.Measure(j))
			}
			out.endRow(weight)
		}
	}
	return out.close()
}

// scanSource yields the records of an edge type, or of a dimension.
func scanSource(r *run, log Log, selection Selection, to sink) error {
	dimension := r.schema.Dimension(selection.Edge)
	if dimension == nil {
		return scanMentioning(r.ctx, log, selection, to)
	}
	var keys []graphoid.Symbol
	for key := range r.members[dimension.Name].All() {
		keys = append(keys, key)
	}
	return emitMembers(dimension, r.members[dimension.Name], keys, 1, to)
}
