package graph

import (
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/expr"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "measure",
		Kind:    syntax.GraphStep,
		Parse:   parseMeasure,
		Compile: measureStep,
		Example: "degree(), rank = pagerank(weight = count())",
	})
}

func measureStep(q *state.Query, s *syntax.Step) {
	g := Begin(q, s, s.Subject)
	for _, a := range s.Assignments {
		g.Measures = append(g.Measures, readGraphMeasure(q, g, a.Value))
	}
	Connect(q, g)
	r := g.RowsOf(g.Types())
	switch s.Subject {
	case plan.EachNode:
		r.AddField(s.Word, g.Node)
	case plan.EachLink:
		for end := range 2 {
			role := g.end(end)
			if g.Undirected {
				role.Side = relation.MutualSide
			}
			r.AddField(s.Word, role)
		}
	}
	for i, a := range s.Assignments {
		name := nameOf(a)
		if g.Measures[i].NamesNode {
			r.AddField(name, nodeMeasure(q, g, name.Text, i))
		} else {
			r.AddMeasure(name, name.Text, isDiscrete(s.Subject, g.Measures[i]))
		}
	}
	// Held in a group, a view's measures can serve the queries that start from it.
	q.EndGraph(q.Merger.Hold(Read(q, r, g.Graph)))
}

// nameOf names a measure after its function, binned or not, unless it was given a name.
func nameOf(a syntax.Assignment) syntax.Token {
	switch {
	case a.Name.IsSet():
		return a.Name
	case a.Value.Word.Is("bin"):
		function, _ := expr.ReadBins(a.Value)
		return function.Word
	}
	return a.Value.Word
}

func parseMeasure(p *syntax.Parser, s *syntax.Step) {
	s.Subject = plan.EachNode
	subject, named := map[string]plan.Subject{"links": plan.EachLink, "graph": plan.EachGraph}[p.Peek().Text]
	if named && s.Is("measure") && p.Ahead(1).Kind == syntax.NameToken {
		p.Next()
		s.Subject = subject
	}
	p.AssignmentList(s)
	s.WithIsolated = p.Accept("with")
	if s.WithIsolated {
		p.Expect("isolated")
	}
}
