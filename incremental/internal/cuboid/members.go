package cuboid

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// MovedMembers picks the changed members that differ in something that the cuboid reads.
// It also reports whether such a change can concern edges from before a horizon.
func (c *Cuboid) MovedMembers(dimension *graphoid.Dimension, changed []graphoid.Symbol, was, now *graphoid.Members, horizon exec.Horizon) (moved []graphoid.Symbol, frozen bool) {
	var levels []plan.Level
	for _, feed := range c.Spec.Feeds {
		levels = append(levels, feed.LevelsRead(dimension)...)
	}
	alike := func(a, b *graphoid.Version) bool {
		return !slices.ContainsFunc(levels, func(level plan.Level) bool {
			if level.Derived != nil && level.Derived.Measure >= 0 {
				return a.Measure(level.Derived.Measure).Compare(b.Measure(level.Derived.Measure)) != 0
			}
			return a.Level(level.Base) != b.Level(level.Base)
		})
	}
	for _, key := range changed {
		earliest := graphoid.Forever
		for _, version := range slices.Concat(was.Versions(key), now.Versions(key)) {
			if version.From.Compare(earliest) < 0 && !alike(was.At(key, version.From), now.At(key, version.From)) {
				earliest = version.From
			}
		}
		if earliest == graphoid.Forever {
			continue
		}
		moved = append(moved, key)
		frozen = frozen || earliest.Seconds < horizon.Seconds && key <= horizon.GreatestSymbol
	}
	return moved, frozen
}

// EmitMembers yields a row for each version of the given members, in the layout that plan gives a dimension.
func EmitMembers(dimension *graphoid.Dimension, members *graphoid.Members, keys []graphoid.Symbol, weight int64, to batch.Sink) error {
	types := []plan.Type{plan.PlainSet, plan.TimeType, plan.TimeType}
	for range dimension.Measures {
		types = append(types, plan.NumberType)
	}
	out := batch.NewEmitter(types, to)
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
			out.EndRow(weight)
		}
	}
	return out.Close()
}
