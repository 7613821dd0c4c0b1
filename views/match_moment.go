package views

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// In the rows of a match, a node climbs at the time of its first named edge, which the column e_time holds.

// edgeThatTimes returns the alias of the first named edge at a node, in the node's own part, if there is one.
func (b *boundPattern) edgeThatTimes(node int) []string {
	for _, edge := range b.edgesAt(b.nodes[node].part, node) {
		if e := b.edges[edge]; e.named() && e.most == 0 && b.isTimed(e) {
			return []string{e.alias.text}
		}
	}
	return nil
}

// edgeTime reads a named edge's time. One that was left out gives a stand-in, which tells the next pass to keep it.
func (c *compiler) edgeTime(rows *space, alias string) (moment plan.Expr, found bool) {
	if m, kept := rows.measure(alias + "_time"); kept {
		return plan.Apply{Function: plan.FromSeconds, Of: m.value}, true
	}
	at := slices.Index(c.pass.droppedTimes, alias)
	return standInTime(at), at >= 0
}

// keepsTime decides on the time of a named edge that no step names.
func (p *pass) keepsTime(alias string) bool {
	if slices.Contains(p.keptTimes, alias) {
		p.inexact = inexactPattern
		return true
	}
	p.droppedTimes = append(p.droppedTimes, alias)
	return false
}

func standInTime(number int) plan.Expr {
	return plan.Apply{Function: plan.FromSeconds, Of: plan.Whole(int64(number))}
}

// climbByEdges lets rows that are still single matches climb at their edges' times, as the same fields did before.
func (c *compiler) climbByEdges(rows *space, before []field) {
	for _, earlier := range before {
		at := fieldIndex(rows.fields, earlier.name)
		if at < 0 || earlier.timedBy == nil && earlier.edges == nil {
			continue
		}
		f := rows.fields[at]
		f.timedBy, f.parts = earlier.timedBy, slices.Clone(f.parts)
		f.edges = earlier.edges
		for _, alias := range slices.Backward(f.timedBy) {
			if moment, found := c.edgeTime(rows, alias); found {
				climbFirstAt(f.parts, moment)
			} else {
				f.ambiguity = untimedWarning(f.name, "keep the column "+alias+"_time in project")
			}
		}
		rows.fields = slices.Clone(rows.fields)
		rows.fields[at], rows.input = f, rows.fields
	}
}

// climbFirstAt keeps each part's earlier moment for the rows that lack this one.
func climbFirstAt(parts []plan.Part, moment plan.Expr) {
	for i, part := range parts {
		either := moment
		if part.At != nil {
			either = plan.EitherTime{First: moment, Second: part.At}
		}
		parts[i].At = momentFor(part.Dimension, either)
	}
}

// climbsBy reports whether a field climbs at the time that a measure holds.
func (s *space) climbsBy(measure string) bool {
	return slices.ContainsFunc(s.fields, func(f field) bool {
		aliases := f.timedBy
		if f.edges != nil && f.hasHistory() {
			aliases = f.edges.all
		}
		return slices.ContainsFunc(aliases, func(alias string) bool { return alias+"_time" == measure })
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

// timesClimbedBy lists the edges whose time this pass has left out, although the plan climbs by it.
func (p *pass) timesClimbedBy(query *plan.Query) (aliases []string) {
	if p.droppedTimes == nil {
		return nil
	}
	var read []string
	for _, node := range plan.InOrder(query.Result, nil) {
		for _, feed := range node.Inputs() {
			eachVersionRead(feed, func(part plan.Part) { read = append(read, edgeTimesIn(part)...) })
		}
	}
	for i, alias := range p.droppedTimes {
		if slices.Contains(read, standInTime(i).String()) {
			aliases = append(aliases, alias)
		}
	}
	return aliases
}
