package cube

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "slice",
		Kind:    syntax.Regrouping,
		Parse:   (*syntax.Parser).NameList,
		Compile: regrouping(slice),
		Example: "Time, network",
	})
	state.Define(state.Step{
		Name:    "delete",
		Kind:    syntax.Regrouping,
		Parse:   (*syntax.Parser).NameList,
		Compile: regrouping(deleteTypes),
		Example: "Phone",
	})
	state.Define(state.Step{
		Name:    "undirected",
		Kind:    syntax.Regrouping,
		Compile: regrouping(undirected),
	})
	state.Define(state.Step{
		Name:    "subsets",
		Kind:    syntax.Regrouping,
		Parse:   parseSubsets,
		Compile: regrouping(subsets),
		Example: "2",
	})
}

func slice(q *state.Query, s *syntax.Step) {
	before := q.Rows
	for _, name := range s.Names {
		targets := q.Names.Resolve(&before, name)
		first := before.Fields[targets[0].Field]
		switch {
		case first.IsTime() && !targets[0].Bare && first.Level == targets[0].TimeLevel:
			q.Rows.KeepFields(func(f relation.Field) bool { return !f.IsTime() || f.Level != first.Level })
		case !targets[0].Bare:
			name.Word.Fail("slice takes a whole dimension, role or label, such as %s; to keep one value, use dice",
				name.Head().Text)
		case first.IsTime():
			q.Rows.KeepFields(func(f relation.Field) bool { return !f.IsTime() })
		case q.Schema.Dimension(name.Word.Text) != nil:
			dropType(q, name.Word.Text, relation.RoleField, relation.LabelField)
		default:
			q.Rows.KeepFields(func(f relation.Field) bool { return f.Name != first.Name })
		}
	}
}

func deleteTypes(q *state.Query, s *syntax.Step) {
	before := q.Rows
	for _, name := range s.Names {
		q.Names.Resolve(&before, name)
		if !name.IsBareName() || scope.Holders(before.Fields, relation.RoleField, name.Word.Text) == nil {
			name.Word.Fail("delete takes the dimension of a role; use slice to drop a role, a label or Time")
		}
		dropType(q, name.Word.Text, relation.RoleField)
	}
}

// dropType takes a dimension's nodes out of the fields, and drops the fields that held nothing else.
func dropType(q *state.Query, dimension string, kinds ...relation.FieldKind) {
	q.Rows.Fields = slices.Clone(q.Rows.Fields)
	for i, f := range q.Rows.Fields {
		if slices.Contains(kinds, f.Kind) && !f.Measured {
			q.Rows.Fields[i] = f.Without(func(part plan.Part) bool { return relation.DimensionName(part) == dimension })
		}
	}
	q.Rows.KeepFields(func(f relation.Field) bool { return f.IsTime() || len(f.Parts) > 0 })
}

func undirected(q *state.Query, s *syntax.Step) {
	replaceRoles(q, relation.Unite(s.Word, q.Rows.Fields))
}

func replaceRoles(q *state.Query, nodes relation.Field) {
	q.Rows.KeepFields(func(f relation.Field) bool { return !f.IsRole() })
	q.Rows.Fields = append(q.Rows.Fields, nodes)
}

func subsets(q *state.Query, s *syntax.Step) {
	nodes := relation.Unite(s.Word, q.Rows.Fields)
	all := nodes.Nodes()
	subset := plan.Chosen{Expansion: q.Rows.Expand(plan.Subsets{Of: nodes.Value(), N: int(s.Count)}), Width: all.Width}
	nodes.Parts = plan.Within(all, subset).Parts
	nodes.Ready = subset
	nodes.Most = int(s.Count)
	replaceRoles(q, nodes)
	q.Rows.NodesFixedBy = s
}

func parseSubsets(p *syntax.Parser, s *syntax.Step) { s.Count = p.Count("the size of the subsets") }
