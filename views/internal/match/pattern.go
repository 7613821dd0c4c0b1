package match

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/graph"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// boundPattern is a pattern whose aliases have been matched up.
type boundPattern struct {
	*matching
	elements
	compiled plan.Pattern
}

func bindPattern(m *matching, parsed syntax.Pattern) *boundPattern {
	b := &boundPattern{matching: m, compiled: plan.Pattern{Name: parsed.Name.Text}}
	for _, path := range parsed.Paths {
		if !path.Word.IsSet() {
			b.bindPath(path, mainPart)
		}
	}
	if b.nodes == nil {
		parsed.Paths[0].Word.Fail("a pattern needs a part that is neither optional nor absent, as in match (a), not (a)-->()")
	}
	for _, path := range parsed.Paths {
		if path.Word.IsSet() {
			if path.Edges == nil {
				path.Word.Fail("%s needs an edge, as in %[1]s (a)-->(b)", path.Word.Text)
			}
			b.compiled.Optional = append(b.compiled.Optional, path.Word.Is("optional"))
			b.bindPath(path, len(b.compiled.Optional))
		}
	}
	b.bindTiming(parsed.Timing)
	return b
}

func (b *boundPattern) bindPath(path syntax.Path, part int) {
	previous := b.bindNode(path.Nodes[0], part)
	for i, edge := range path.Edges {
		bound := boundEdge{Element: edge, part: part, from: previous}
		bound.to = b.bindNode(path.Nodes[i+1], part)
		previous = bound.to
		if edge.Backwards && !edge.Forwards {
			bound.from, bound.to = bound.to, bound.from
		}
		switch {
		case bound.from == bound.to && edge.Most > 1 && !edge.Timing.IsSet():
			edge.Word.Fail("only a path in time can end where it starts, as in (a)-[*3..4 in order]->(a); " +
				"close any other ring with an edge of its own, as in (a)-[*2..3]->(b)-->(a)")
		case bound.from == bound.to && edge.Most <= 1:
			edge.Word.Fail("a graph has no loops, so this edge would never match; join two different nodes")
		case edge.Named() && b.isAlias(edge.Alias.Text):
			edge.Alias.Fail("the alias %v is taken; give each edge its own", edge.Alias)
		}
		b.requireFreeAlias(edge)
		b.inferTypes(bound)
		b.edges = append(b.edges, bound)
	}
}

func (b *boundPattern) requireFreeAlias(e syntax.Element) {
	alias := e.Alias.Text
	isType := b.q.Schema.Dimension(alias) != nil || b.q.Schema.Edge(alias) != nil || alias == "Time"
	if e.Named() && isType {
		e.Alias.Fail("%v is a type, which follows a colon, as in (a:%s) or -[:Type]->", e.Alias, b.Format.Types[0].Dimension)
	}
}

func (b *boundPattern) graphDimensions() (names []string) {
	for _, t := range b.Format.Types {
		names = append(names, t.Dimension)
	}
	return names
}

func (b *boundPattern) bindNode(node syntax.Element, part int) int {
	b.requireFreeAlias(node)
	at := b.nodeIndex(node.Alias.Text)
	switch {
	case at < 0 && node.Named() && b.edgeIndex(node.Alias.Text) >= 0:
		node.Alias.Fail("the alias %v is an edge's; choose another", node.Alias)
	case at < 0:
		at = len(b.nodes)
		unconditioned := syntax.Element{Word: node.Word, Alias: node.Alias}
		b.nodes = append(b.nodes, boundNode{unconditioned, part, b.graphDimensions()})
	case b.nodes[at].part != part && b.nodes[at].part != mainPart:
		node.Alias.Fail("%v belongs to another optional or absent part; each of those can only build on the main part",
			node.Alias)
	case b.nodes[at].part != part && (node.Types != nil || node.Conditions != nil):
		node.Alias.Fail("give %v its types and conditions in the main part of the pattern", node.Alias)
	}
	var types []string
	for _, name := range node.Types {
		types = append(types, name.Text)
		if !slices.Contains(b.graphDimensions(), name.Text) {
			name.Fail("this graph has no nodes of type %v; %s", name, suggest.Remedy(name.Text, "types", b.graphDimensions()))
		}
	}
	b.nodes[at].Conditions = append(b.nodes[at].Conditions, node.Conditions...)
	if types != nil {
		b.nodes[at].narrow(types, node.Word)
	}
	return at
}

// inferTypes narrows an edge's ends to the dimensions of its types' roles.
func (b *boundPattern) inferTypes(e boundEdge) {
	eitherWay := e.Forwards == e.Backwards || b.Undirected
	var ends [2][]string
	for _, name := range e.Types {
		edge := edgeTypeOf(b.q, name)
		for _, role := range edge.Roles {
			own := scope.SideOf(edge, role)
			for end := range ends {
				if eitherWay || own == relation.Side(end) || own == relation.MutualSide {
					ends[end] = append(ends[end], role.Dimension)
				}
			}
		}
	}
	for end, node := range []int{e.from, e.to} {
		if ends[end] != nil && b.nodes[node].part == e.part {
			b.nodes[node].narrow(ends[end], e.Word)
		}
	}
}

func (b *boundPattern) isShown(part int) bool {
	return b.Subject == plan.EachMatch && (part == mainPart || b.compiled.Optional[part-1])
}

func (b *boundPattern) compile() plan.Pattern {
	for i, n := range b.nodes {
		node := plan.PatternNode{Part: n.part, Column: plan.NoColumn}
		all := b.graphDimensions()
		if len(n.dimensions) < len(all) {
			for _, name := range n.dimensions {
				node.Tags = append(node.Tags, slices.Index(all, name))
			}
		}
		if b.isShown(n.part) && n.Named() {
			node.Column = b.column(matchColumn{
				word: n.Alias, field: &b.Node, of: b.Node.Nodes().Type(), dimensions: n.dimensions,
				timedBy: b.edgeThatTimes(i), edges: b.timedEdgesOf(i), ambiguity: b.ambiguityOf(i),
			})
		} else if b.isShown(n.part) {
			b.repeats = true
		}
		if n.Conditions != nil {
			node.Keep = b.nodeTest(i)
		}
		b.compiled.Nodes = append(b.compiled.Nodes, node)
	}
	for _, e := range b.edges {
		b.compiled.Edges = append(b.compiled.Edges, b.compileEdge(e))
	}
	b.addLinksBesideEdges()
	return b.compiled
}

// nodeTest picks among the graph's nodes. It is nil where the node's edges apply its conditions.
func (b *boundPattern) nodeTest(node int) plan.Condition {
	n := b.nodes[node]
	alias := b.aliasOf(node)
	role := b.Node
	role.Name = alias.Text
	role.Matched = true
	r := b.RowsOf(b.Links.Types())
	r.AddField(alias, role)
	rows := graph.Read(b.q, r, nil)
	tested := rows.Field(role.Name)
	*tested = relation.OnlyTypes(*tested, n.dimensions)
	rows.Input = rows.Fields
	test := endTest{[]int{node}, b.conditionsOf(node)}
	keep := b.q.Exprs.Condition(&rows, test.condition)
	handed := b.handToEdges(b.edgesAt(n.part, node), test, func() plan.Condition { return keep })
	if handed {
		return nil
	}
	warning := b.untimedWarning(node)
	if warning != "" && readsHistory(keep) {
		b.q.Warnings.AddOnce(warning)
	}
	return keep
}

// conditionsOf reads a bare name as a level of the node.
func (b *boundPattern) conditionsOf(node int) *syntax.Term {
	n := b.nodes[node]
	alias := b.aliasOf(node)
	return syntax.Operation(n.Word, "and", n.Conditions...).Renamed(func(name *syntax.Term) *syntax.Term {
		head := name.Head()
		switch {
		case b.q.Levels.IsPathLevel(name.Word.Text):
			name.Word.Fail("a level that is found along a path cannot be tested here; move this into the where of a match step")
		case head.Text != alias.Text && b.isAlias(head.Text):
			head.Fail("a condition inside a node tests that node alone; move this into where, after the pattern")
		case name.IsBareName() && head.Text != alias.Text:
			return &syntax.Term{Word: name.Word, Owner: alias}
		}
		return name
	})
}
