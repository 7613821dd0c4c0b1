package relation

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// DroppedTimes are the aliases of the named edges whose time was left out, in the hope that nothing climbs by it.
type DroppedTimes []string

// KeepTimes lets rows that are still single edges or matches climb, and be windowed, as they did before a node.
func (mg *Merger) KeepTimes(rows, before *Rows) {
	mg.ClimbByEdges(rows, before.Fields)
	at := slices.IndexFunc(rows.Fields, Field.IsExactTime)
	if before.OwnTime == nil || at < 0 {
		return
	}
	rows.OwnTime = rows.Fields[at].Value()
	if mg.Asof != nil {
		return
	}
	rows.Fields = slices.Clone(rows.Fields)
	for i := range rows.Fields {
		rows.Fields[i].ClimbFirstAt(rows.OwnTime)
	}
	rows.Input = rows.Fields
}

// EdgeTime reads a named edge's time. One that was left out gives a stand-in, which tells the next pass to keep it.
func (mg *Merger) EdgeTime(rows *Rows, alias string) (moment plan.Expr, found bool) {
	if m, kept := rows.Measure(alias + "_time"); kept {
		return plan.Apply{Function: plan.FromSeconds, Of: m.Value}, true
	}
	at := slices.Index(*mg.DroppedTimes, alias)
	return standInTime(at), at >= 0
}

func standInTime(number int) plan.Expr {
	return plan.Apply{Function: plan.FromSeconds, Of: plan.Whole(int64(number))}
}

// ClimbByEdges lets rows that are still single matches climb at their edges' times, as the same fields did before.
func (mg *Merger) ClimbByEdges(rows *Rows, before []Field) {
	for _, earlier := range before {
		at := FieldIndex(rows.Fields, earlier.Name)
		if at < 0 || earlier.TimedBy == nil && earlier.Edges == nil {
			continue
		}
		rows.Fields = slices.Clone(rows.Fields)
		rows.Input = rows.Fields
		f := &rows.Fields[at]
		f.TimedBy = earlier.TimedBy
		f.Edges = earlier.Edges
		for _, alias := range slices.Backward(f.TimedBy) {
			if moment, found := mg.EdgeTime(rows, alias); found {
				f.ClimbFirstAt(moment)
			} else {
				f.Ambiguity = UntimedWarning(f.Name, "keep the column "+alias+"_time in project")
			}
		}
	}
}

// ClimbFirstAt has the field climb at a moment. The rows that lack it keep the one that they had.
func (f *Field) ClimbFirstAt(moment plan.Expr) {
	f.Parts = slices.Clone(f.Parts)
	for i, part := range f.Parts {
		either := moment
		if part.At != nil {
			either = plan.EitherTime{First: moment, Second: part.At}
		}
		f.Parts[i].At = momentFor(part.Dimension, either)
	}
}

// ClimbsBy reports whether a field climbs at the time that a measure holds.
func (s *Rows) ClimbsBy(measure string) bool {
	return slices.ContainsFunc(s.Fields, func(f Field) bool {
		aliases := f.TimedBy
		if f.Edges != nil && f.hasHistory() {
			aliases = f.Edges.All
		}
		return slices.ContainsFunc(aliases, func(alias string) bool { return alias+"_time" == measure })
	})
}

// EachVersionRead visits the parts whose value depends on the moment that they climb at.
func EachVersionRead(feed *plan.Feed, visit func(plan.Part)) {
	feed.WalkParts(func(part plan.Part) {
		if part.ReadsMembers() && part.Dimension.ValidFrom != "" {
			visit(part)
		}
	})
}

// edgeTimesIn lists the times of named edges that a part may climb at.
func edgeTimesIn(part plan.Part) (times []string) {
	if part.At == nil {
		return nil
	}
	plan.Walk(part.At, func(expr plan.Expr) {
		if apply, ok := expr.(plan.Apply); ok && apply.Function == plan.FromSeconds {
			times = append(times, apply.String())
		}
	})
	return times
}

// ClimbedBy lists the edges whose time was left out, although the plan climbs by it.
func (d DroppedTimes) ClimbedBy(query *plan.Query) (aliases []string) {
	if d == nil {
		return nil
	}
	var read []string
	for _, node := range plan.InOrder(query.Result, nil) {
		for _, feed := range node.Inputs() {
			EachVersionRead(feed, func(part plan.Part) { read = append(read, edgeTimesIn(part)...) })
		}
	}
	for i, alias := range d {
		if slices.Contains(read, standInTime(i).String()) {
			aliases = append(aliases, alias)
		}
	}
	return aliases
}

// NodeEdges holds the aliases of the named edges with a time, for rows that are still single matches.
type NodeEdges struct {
	// Own are those at the node, and all those of its patterns.
	Own, All []string
}

// UntimedWarning is for a node with history that no edge gives a moment to be read at.
func UntimedWarning(alias, remedy string) string {
	return fmt.Sprintf("%s has history but no named edge with a time, so it is read as it stands last, "+
		"or at the end of the window; %s", alias, remedy)
}

// DependsOnVersion reports whether a level or a measure must be looked up in a member that has history.
func DependsOnVersion(part plan.Part, name string) bool {
	hasHistory := part.Dimension != nil && part.Dimension.ValidFrom != ""
	return hasHistory && !slices.Contains(NamesOfLevels(part.Held), name)
}

// HasClimbed is true once a step has fixed the field's version by showing one of its levels.
func (f Field) HasClimbed() bool {
	return slices.ContainsFunc(f.Parts, func(part plan.Part) bool {
		isNew := func(level plan.Level) bool { return !slices.ContainsFunc(part.Held, level.Same) }
		return slices.ContainsFunc(part.Levels, isNew)
	})
}

func (f Field) hasHistory() bool {
	return slices.ContainsFunc(f.Parts, func(part plan.Part) bool { return DependsOnVersion(part, "") })
}
