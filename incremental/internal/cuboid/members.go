package cuboid

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/plan"
)

// emitMembers yields a row for each version of the given members, in the layout that plan gives a dimension.
func emitMembers(
	dimension *graphoid.Dimension,
	members *graphoid.Members,
	keys []graphoid.Symbol,
	weight int64,
	to batch.Sink,
) error {
	types := []plan.Type{plan.PlainSet, plan.TimeType, plan.TimeType}
	for range dimension.Measures {
		types = append(types, plan.NumberType)
	}
	out := batch.NewEmitter(types, to)
	key := &out.Columns[plan.MemberKeyColumn]
	from := &out.Columns[plan.MemberFromColumn]
	until := &out.Columns[plan.MemberUntilColumn]
	for _, member := range keys {
		if !members.Listed(member) {
			continue
		}
		versions := members.Versions(member)
		for i, version := range versions {
			key.Symbols = append(key.Symbols, member)
			key.EndSet()
			from.Instants = append(from.Instants, version.From)
			until.Instants = append(until.Instants, graphoid.NoTime)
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
