package lattice

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// nodes builds a set from the cuboid's keys. A key has merged the nodes of all its parts
// of one type, so it serves only where the set wants all of those, and wants them alike.
func (d *derivation) nodes(want plan.Nodes) plan.Expr {
	built := plan.Nodes{Width: want.Width}
	covered := make([]bool, len(want.Parts))
	for i, key := range d.keys() {
		for _, have := range byTag(d.partsOf(key)) {
			part, places, ok := d.cover(have, want.Parts)
			coversMore := slices.ContainsFunc(places, func(place int) bool { return !covered[place] })
			if !ok || !coversMore {
				continue
			}
			for _, place := range places {
				covered[place] = true
			}
			part.Source = d.have.Key(i)
			built.Parts = append(built.Parts, part)
		}
	}
	// What is left may read a column that is itself worked out from the keys, such as a derived label.
	for place, part := range want.Parts {
		if !covered[place] {
			rewritten := plan.WithArguments(plan.Nodes{Parts: []plan.Part{part}}, d.rewrite)
			built.Parts = append(built.Parts, rewritten.(plan.Nodes).Parts...)
		}
	}
	return built
}

// partsOf says which nodes a key holds, if it is a set that the planner can see into.
func (d *derivation) partsOf(key plan.Expr) plan.Nodes {
	switch e := key.(type) {
	case plan.Nodes:
		return e
	case plan.Chosen:
		expansions := plan.Expansions(d.have.Feeds[0].Steps)
		if subsets, ok := expansions[e.Expansion].(plan.Subsets); ok {
			return plan.Within(d.partsOf(subsets.Of), e)
		}
	}
	return plan.Nodes{}
}

func byTag(nodes plan.Nodes) [][]plan.Part {
	var groups [][]plan.Part
	for _, part := range nodes.Parts {
		at := slices.IndexFunc(groups, func(group []plan.Part) bool { return group[0].Tag == part.Tag })
		if at < 0 {
			at = len(groups)
			groups = append(groups, nil)
		}
		groups[at] = append(groups[at], part)
	}
	return groups
}

// cover returns the part that reads, from a key with the parts have, the wanted parts at places.
func (d *derivation) cover(have, wanted []plan.Part) (part plan.Part, places []int, ok bool) {
	for i, held := range have {
		place := slices.IndexFunc(wanted, func(want plan.Part) bool {
			want.Within, _ = d.splitWithin(want.Within)
			return want.Origin() == held.Origin()
		})
		if place < 0 {
			return part, nil, false
		}
		_, later := d.splitWithin(wanted[place].Within)
		if i > 0 && fmt.Sprint(part.Shape, part.Within) != fmt.Sprint(wanted[place].Shape, later) {
			return part, nil, false
		}
		part = plan.Part{
			SourceTag: held.Tag, Dimension: held.Dimension, Held: held.Levels, At: held.At,
			Within: later, Shape: wanted[place].Shape,
		}
		places = append(places, place)
	}
	levels := slices.Clone(part.Levels)
	part.Within = slices.Clone(part.Within)
	for i, membership := range part.Within {
		levels = append(levels, membership.Levels...)
		part.Within[i].In = d.rewrite(membership.In)
	}
	if _, fixed := part.At.(plan.Constant); !fixed && part.At != nil {
		part.At = nil
		part.AnyVersion = true
	}
	return part, places, !slices.ContainsFunc(levels, func(level plan.Level) bool { return !d.follows(part, level) })
}

// splitWithin parts the subsets that the cuboid has taken from those still to come.
func (d *derivation) splitWithin(all []plan.Membership) (taken, later []plan.Membership) {
	for _, membership := range all {
		if membership.In.(plan.Chosen).Expansion < d.expansions {
			taken = append(taken, membership)
		} else {
			later = append(later, membership)
		}
	}
	return taken, later
}

// follows reports whether every node's value at a level follows from the levels that the part holds.
func (d *derivation) follows(part plan.Part, level plan.Level) bool {
	if _, held := part.Holding(level); held {
		return true
	}
	_, declared := part.DeclaredHeld()
	switch {
	case part.Dimension == nil || declared == nil:
		return false
	case declared[0] == 0:
		// With history, what a key climbs to depends on each edge's time.
		return !part.AnyVersion
	case level.Base == 0:
		return false
	}
	at := graphoid.NoTime
	if moment, fixed := part.At.(plan.Constant); fixed {
		at = moment.Instant
	}
	return d.lattice.Members[part.Dimension.Name].Lineage(declared, level.Base, at).Nests
}
