package graph

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Seconds is the time of the graph's hyperedges, or nil if they have none.
func (g *Builder) Seconds(q *state.Query) plan.Expr {
	if g.Base.OwnTime == nil || !q.Records.Timed || q.Records.Members {
		return nil
	}
	return plan.Apply{Function: plan.Seconds, Of: g.Base.OwnTime}
}

// WarnOfNoTime is for hyperedges that `in order` or `within` can never match.
func (g *Builder) WarnOfNoTime(q *state.Query) {
	remedy := "declare one for their type in the cube file"
	if g.Base.OwnTime == nil && q.Records.Timed {
		remedy = "move it before the steps that merge them"
	}
	q.Warnings.AddOnce(fmt.Sprintf("the edges that %s orders or bounds in time have no time, so it finds nothing; %s",
		g.step.Word.Text, remedy))
}

// followTime gives paths a relation with each link's times.
func followTime(q *state.Query, g *Builder, s *syntax.Step) {
	if s.Argument != nil || s.WithPath || s.WithLinks {
		s.Timing.Word.Fail("paths in time give only their least hops; leave out weight, with path and with links, " +
			"or name the edges of a match, as in match (a)-[x]->(b)-[y]->(c) in order")
	}
	seconds := g.Seconds(q)
	if seconds == nil {
		g.WarnOfNoTime(q)
		seconds = plan.Absent(plan.NumberType)
	}
	rows := g.Base
	ends := g.LinkEnds(rows.Expand(g.Linking))
	m := q.Merger.Merge(&rows, append(rows.Keys(), ends[0], ends[1], seconds), relation.CountRows(), false)
	g.Relations = []*plan.Feed{{From: m.Group, Columns: slices.Concat(m.Bounds, m.Keys)}}
	g.Paths.Timing = s.Timing.Timing
	q.GroupsOnNumbers = true
}
