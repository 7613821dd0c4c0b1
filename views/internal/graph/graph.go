package graph

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/lattice"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Builder is what measure, enrich and paths share: the graphs that the rows make.
type Builder struct {
	*plan.Graph
	step *syntax.Step
	// Base has the rows, with just the fields that tell one graph from another.
	Base    relation.Rows
	Node    relation.Field
	Linking plan.Links
	weights []relation.Aggregate
}

// partitions reports whether each value of a field has a graph of its own.
func partitions(f relation.Field) bool {
	return f.IsLabel() && !f.Measured && !f.OfEdge || f.IsTime() && !f.IsExactTime()
}

// Begin starts a graph step on the current rows.
func Begin(q *state.Query, s *syntax.Step, subject plan.Subject) *Builder {
	q.Settle()
	q.KeepRolesIfFirst()
	roles := q.Rows
	roles.KeepFields(relation.Field.IsRole)
	g := &Builder{step: s, Base: q.Rows, Node: relation.Unite(s.Word, roles.Fields)}
	g.Linking = linksOf(s.Word, roles.Fields, g.Node)
	if !canLink(roles.Fields) {
		q.Warnings.Add(fmt.Sprintf("the rows before %s have no two ends to link, so its graph has nodes only; "+
			"keep the roles of both ends, or put undirected first", s.Word.Text))
	}
	g.Node.Name = "node"
	g.Node.List = false
	g.Base.KeepFields(partitions)
	directed := slices.ContainsFunc(roles.Fields, func(f relation.Field) bool { return f.Side != relation.MutualSide })
	g.Graph = &plan.Graph{
		Subject:    subject,
		Format:     g.Node.Format(),
		Partition:  len(q.Rows.Window.Bounds()) + len(g.Base.Fields),
		Undirected: !directed,
	}
	return g
}

// canLink is false where a row has a single node, or only nodes of one end.
func canLink(roles []relation.Field) bool {
	if len(roles) == 1 && !roles[0].List {
		return false
	}
	return slices.ContainsFunc(roles, func(f relation.Field) bool {
		return f.Side == relation.MutualSide || f.Side == relation.MixedSide || f.Side != roles[0].Side
	})
}

// Connect gives the graph its links, once its weights are known.
func Connect(q *state.Query, g *Builder) {
	rows := g.Base
	ends := g.LinkEnds(rows.Expand(g.Linking))
	m := q.Merger.Merge(&rows, append(rows.Keys(), ends[0], ends[1]), g.weights, false)
	g.Links = &plan.Feed{From: m.Group, Columns: slices.Concat(m.Bounds, m.Keys, m.Values)}
	if g.step.WithIsolated {
		g.Isolated = allMembers(q, g)
	}
}

// LinkEnds reads the source and the target of the links that an expansion makes.
func (g *Builder) LinkEnds(expansion int) [2]plan.Chosen {
	width := g.Node.Nodes().Width
	return [2]plan.Chosen{{Expansion: expansion, Width: width}, {Expansion: expansion, Slot: 1, Width: width}}
}

// allMembers yields each member of the graph's dimensions as one of its nodes.
func allMembers(q *state.Query, g *Builder) *plan.Feed {
	group := &plan.Group{Keys: 1}
	for _, part := range g.Node.Types() {
		if slices.ContainsFunc(part.Levels, plan.Level.IsEnriched) {
			g.step.Word.Fail("a member without an edge has no level that enrich or a path gives here; leave out `with isolated`")
		}
		listing := syntax.Pipeline{Sources: []syntax.Token{g.step.Word.AsName(part.Dimension.Name)}, Steps: q.AsofSteps()}
		_, members := scope.ReadSource(q.Schema, &syntax.Cursor{Pipeline: listing})
		climbed := members.Fields[0].WithLevels(part.Dimension, part.Levels)
		group.Feeds = append(group.Feeds, members.Feed([]plan.Expr{g.Node.NodesOf(climbed.Parts)}))
	}
	feed := lattice.Read(q.Pass.Lattice, group)
	feed.Columns = feed.Columns[:1]
	return feed
}

// Output gathers the columns of a graph's rows, which start with its partition.
type Output struct {
	Shape                relation.Rows
	bounds, keys, values []plan.Expr
	// rest are the columns that have yet to be named.
	rest []plan.Expr
}

// RowsOf starts to name columns of the given types. Those of the partition have their names already.
func (g *Builder) RowsOf(types []plan.Type) *Output {
	columns := plan.Inputs(types)
	bounds := len(g.Base.Window.Bounds())
	return &Output{
		Shape:  relation.Rows{Fields: slices.Clone(g.Base.Fields), Unique: true},
		bounds: columns[:bounds], keys: slices.Clone(columns[bounds:g.Partition]), rest: columns[g.Partition:],
	}
}

func (r *Output) next(name syntax.Token) plan.Expr {
	if r.Shape.Reserves(name.Text) {
		name.Fail("there is already a column %q; give one of them another name, as in rank = pagerank()", name.Text)
	}
	column := r.rest[0]
	r.rest = r.rest[1:]
	return column
}

// AddField names the next column as a field. The word is what a fault points at.
func (r *Output) AddField(word syntax.Token, f relation.Field) {
	r.keys = append(r.keys, r.next(word.AsName(f.Name)))
	r.Shape.AddFields(f)
}

// AddMeasure names the next column as a measure. If it is discrete, `by` can group on it.
func (r *Output) AddMeasure(word syntax.Token, name string, discrete bool) {
	r.values = append(r.values, r.next(word.AsName(name)))
	r.Shape.Measures = append(r.Shape.Measures, relation.Measure{Name: name, Derived: discrete})
}

// end is the role of one end of a link or path.
func (g *Builder) end(end int) relation.Field {
	role := g.Node
	role.Name = []string{"source", "target"}[end]
	role.Side = relation.Side(end)
	role.Rank = end
	return role
}

// nodeMeasure is a measure whose value is a node, or several.
func nodeMeasure(q *state.Query, g *Builder, name string, place int) relation.Field {
	rank := len(q.Rows.Input) + place
	return relation.Field{Name: name, Kind: relation.LabelField, Rank: rank, Parts: g.Node.Parts, Measured: true}
}

// Read describes the named columns as the rows of a node. It is nil for rows that only a condition sees.
func Read(q *state.Query, r *Output, from plan.Node) relation.Rows {
	rows := q.Merger.Reading(&r.Shape, from, r.bounds, r.keys, r.values)
	rows.SortFields()
	return rows
}

// linksOf sorts the roles' nodes by the side that they take in a link.
func linksOf(word syntax.Token, roles []relation.Field, node relation.Field) plan.Links {
	var parts [relation.MixedSide][]plan.Part
	var ready [relation.MixedSide]plan.Expr
	for _, f := range roles {
		if f.Side != relation.MixedSide {
			ready[f.Side] = nil
			if parts[f.Side] == nil && len(f.Types()) == len(node.Types()) {
				ready[f.Side] = f.Ready
			}
			parts[f.Side] = append(parts[f.Side], f.Parts...)
			continue
		}
		if f.BySide == nil {
			word.Fail("these rows merge edge types in which %s is on different sides; put undirected before %s",
				f.Name, word.Text)
		}
		for side, column := range f.BySide {
			part := f.Parts[0]
			part.Source = column
			parts[side] = append(parts[side], part)
			ready[side] = nil
		}
	}
	for side := range ready {
		if ready[side] == nil {
			ready[side] = node.NodesOf(parts[side])
		}
	}
	return plan.Links{From: ready[relation.FromSide], To: ready[relation.ToSide], Mutual: ready[relation.MutualSide]}
}
