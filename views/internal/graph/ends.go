package graph

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// endRows describes the rows of a partition and a node, as the sources or the targets of paths.
func (g *Builder) endRows(q *state.Query, end int) relation.Rows {
	var types []plan.Type
	for _, column := range slices.Concat(g.Base.Window.Bounds(), g.Base.Keys()) {
		types = append(types, column.Type())
	}
	r := g.RowsOf(append(types, g.Node.Nodes().Type()))
	r.AddField(g.step.Word, g.end(end))
	return Read(q, r, nil)
}

// readEnd reads the condition that picks among such rows.
func (g *Builder) readEnd(q *state.Query, nodes *relation.Rows, condition *syntax.Term) plan.Condition {
	if condition.IsLiteral() {
		part := g.Node.Parts[0]
		condition.Word.Fail("an end is picked by a condition; write %s.%s = '%s'",
			part.Dimension.Name, part.Levels[0].Name, condition.Word.Text)
	}
	keep := q.Exprs.Condition(nodes, condition)
	warnOfUntestedType(q, nodes, g.Node, condition)
	return keep
}

// warnOfUntestedType is for those who expect `to Shop.kind = 'toys'` to pick only shops.
func warnOfUntestedType(q *state.Query, nodes *relation.Rows, node relation.Field, condition *syntax.Term) {
	tests := func(part plan.Part) bool {
		return condition.Mentions(func(name *syntax.Term) bool {
			return slices.ContainsFunc(q.Names.Find(nodes.Fields, name), func(t scope.Target) bool {
				return nodes.Fields[t.Field].IsRole() && t.Part.Dimension == part.Dimension
			})
		})
	}
	types := node.Types()
	tested := slices.IndexFunc(types, tests)
	untested := slices.IndexFunc(types, func(part plan.Part) bool { return !tests(part) })
	if tested >= 0 && untested >= 0 && !hasAny(condition) {
		q.Warnings.AddOnce(fmt.Sprintf("a test of %s holds for every %s, so it does not pick the ends of paths by type; "+
			"put any before it", types[tested].Dimension.Name, types[untested].Dimension.Name))
	}
}

func hasAny(condition *syntax.Term) bool {
	return condition.AnyNode || slices.ContainsFunc(condition.Operands, hasAny)
}
