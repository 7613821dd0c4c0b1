package views

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

// boundPattern is a pattern whose aliases have been matched up.
type boundPattern struct {
	c *compiler
	*matching
	compiled plan.Pattern
	nodes    []boundNode
	edges    []boundEdge
}

type boundNode struct {
	element
	part int
	// dimensions are those that it can have, by its own types and those of its edges.
	dimensions []string
}

type boundEdge struct {
	element
	part, from, to int
	// endTests are the conditions on its ends that depend on a hyperedge's time.
	endTests []endTest
}

func (e element) named() bool { return e.alias.kind != endToken }

func (c *compiler) bindPattern(m *matching, parsed pattern) *boundPattern {
	b := &boundPattern{c: c, matching: m, compiled: plan.Pattern{Name: parsed.name.text}}
	for _, path := range parsed.paths {
		if path.word.kind == endToken {
			b.bindPath(path, 0)
		}
	}
	if b.nodes == nil {
		parsed.paths[0].word.fail("a pattern needs a part that is neither optional nor absent, as in match (a), not (a)-->()")
	}
	for _, path := range parsed.paths {
		if path.word.kind != endToken {
			if path.edges == nil {
				path.word.fail("%s needs an edge, as in %[1]s (a)-->(b)", path.word.text)
			}
			b.compiled.Optional = append(b.compiled.Optional, path.word.is("optional"))
			b.bindPath(path, len(b.compiled.Optional))
		}
	}
	return b
}

func (b *boundPattern) nodeIndex(alias string) int {
	return slices.IndexFunc(b.nodes, func(n boundNode) bool { return n.named() && n.alias.text == alias })
}

func (b *boundPattern) edgeIndex(alias string) int {
	return slices.IndexFunc(b.edges, func(e boundEdge) bool { return e.named() && e.alias.text == alias })
}

func (b *boundPattern) edgeAliases() (aliases []string) {
	for _, e := range b.edges {
		if e.named() {
			aliases = append(aliases, e.alias.text)
		}
	}
	return aliases
}

func (b *boundPattern) bindPath(path patternPath, part int) {
	previous := b.bindNode(path.nodes[0], part)
	for i, edge := range path.edges {
		bound := boundEdge{element: edge, part: part, from: previous}
		bound.to = b.bindNode(path.nodes[i+1], part)
		if previous = bound.to; edge.backwards && !edge.forwards {
			bound.from, bound.to = bound.to, bound.from
		}
		switch {
		case bound.from == bound.to && edge.most > 1:
			edge.word.fail("a path visits no node twice, so it cannot end where it starts; close a ring with an edge of its own, as in (a)-[*2..3]->(b)-->(a)")
		case bound.from == bound.to:
			edge.word.fail("a graph has no loops, so this edge would never match; join two different nodes")
		case edge.named() && (b.edgeIndex(edge.alias.text) >= 0 || b.nodeIndex(edge.alias.text) >= 0):
			edge.alias.fail("the alias %v is taken; give each edge its own", edge.alias)
		}
		b.requireFreeAlias(edge)
		b.inferTypes(bound)
		b.edges = append(b.edges, bound)
	}
}

func (b *boundPattern) requireFreeAlias(e element) {
	if e.named() && (b.c.schema.Dimension(e.alias.text) != nil || b.c.schema.Edge(e.alias.text) != nil || e.alias.is("Time")) {
		e.alias.fail("%v is a type, which follows a colon, as in (a:%s) or -[:Type]->", e.alias, b.Format.Types[0].Dimension)
	}
}

func (b *boundPattern) graphDimensions() (names []string) {
	for _, t := range b.Format.Types {
		names = append(names, t.Dimension)
	}
	return names
}

func (b *boundPattern) bindNode(node element, part int) int {
	b.requireFreeAlias(node)
	at := b.nodeIndex(node.alias.text)
	switch {
	case at < 0 && node.named() && b.edgeIndex(node.alias.text) >= 0:
		node.alias.fail("the alias %v is an edge's; choose another", node.alias)
	case at < 0:
		at, b.nodes = len(b.nodes), append(b.nodes, boundNode{element{word: node.word, alias: node.alias}, part, b.graphDimensions()})
	case b.nodes[at].part != part && b.nodes[at].part != 0:
		node.alias.fail("%v belongs to another optional or absent part; each of those can only build on the main part", node.alias)
	case b.nodes[at].part != part && (node.types != nil || node.conditions != nil):
		node.alias.fail("give %v its types and conditions in the main part of the pattern", node.alias)
	}
	var types []string
	for _, name := range node.types {
		if types = append(types, name.text); !slices.Contains(b.graphDimensions(), name.text) {
			name.fail("this graph has no nodes of type %v; %s", name, suggest.Remedy(name.text, "types", b.graphDimensions()))
		}
	}
	if b.nodes[at].conditions = append(b.nodes[at].conditions, node.conditions...); types != nil {
		b.narrow(at, types, node.word)
	}
	return at
}

func (b *boundPattern) narrow(node int, types []string, at token) {
	n := &b.nodes[node]
	had := n.dimensions
	if n.dimensions = slices.DeleteFunc(slices.Clone(had), func(name string) bool { return !slices.Contains(types, name) }); len(n.dimensions) == 0 {
		at.fail("this needs a node of %v where the rest of the pattern has one of %v, so nothing would match; check the types and the arrows", types, had)
	}
}

// inferTypes narrows an edge's ends to the dimensions of its types' roles.
func (b *boundPattern) inferTypes(e boundEdge) {
	var ends [2][]string
	for _, name := range e.types {
		edge := b.c.edgeType(name)
		for _, role := range edge.Roles {
			own := sideOf(edge, role)
			for end := range ends {
				if own == side(end) || own == mutualSide || e.forwards == e.backwards || b.Undirected {
					ends[end] = append(ends[end], role.Dimension)
				}
			}
		}
	}
	for end, node := range []int{e.from, e.to} {
		if ends[end] != nil && b.nodes[node].part == e.part {
			b.narrow(node, ends[end], e.word)
		}
	}
}

// pushDown hands each part of a condition that tests one node or edge of the main part to that element. It returns the rest.
func (b *boundPattern) pushDown(where *term) *term {
	if where == nil {
		return nil
	}
	var rest []*term
	for _, part := range conjuncts(where) {
		var heads []string
		stays := part.calls("size") || part.mentions(func(name *term) bool {
			heads = append(heads, name.head().text)
			return name.word.is("time") && b.showsEach(b.edgeIndex(name.head().text)) || name.word.is("hops") || b.c.isPathLevel(name.word.text)
		})
		heads = slices.Compact(heads)
		node, edge := -1, -1
		if !stays && len(heads) == 1 {
			node, edge = b.nodeIndex(heads[0]), b.edgeIndex(heads[0])
		}
		switch {
		case node >= 0 && b.nodes[node].part == 0:
			b.nodes[node].conditions = append(b.nodes[node].conditions, part)
		case edge >= 0 && b.edges[edge].part == 0:
			b.edges[edge].conditions = append(slices.Clip(b.edges[edge].conditions), part)
		case b.takeOrder(part):
		case stays || !b.takePair(part, heads):
			rest = append(rest, part)
		}
	}
	if rest == nil {
		return nil
	}
	return operation(rest[0].word, "and", rest...)
}

// showsEach reports whether the rows get an edge's columns. Its time is a number there, and a moment inside the pattern.
func (b *boundPattern) showsEach(edge int) bool {
	return edge >= 0 && b.edges[edge].most == 0 && b.isShown(b.edges[edge].part)
}

// takeOrder lets the search skip what a < b rules out. It is the usual way to count a symmetric pattern once.
func (b *boundPattern) takeOrder(test *term) bool {
	if !test.isOperation("<", ">", "<=", ">=") || test.anyNode || b.node.nodes().Width > 1 {
		return false
	}
	var pair [2]int
	for i, operand := range test.operands {
		if pair[i] = b.nodeIndex(operand.word.text); !operand.isBareName() || pair[i] < 0 || b.nodes[pair[i]].part != 0 {
			return false
		}
	}
	if test.isOperation(">", ">=") {
		pair = [2]int{pair[1], pair[0]}
	}
	if pair[0] != pair[1] {
		b.compiled.Rising = append(b.compiled.Rising, pair)
	}
	return pair[0] != pair[1]
}

func (b *boundPattern) isShown(part int) bool {
	return b.Subject == plan.EachMatch && (part == 0 || b.compiled.Optional[part-1])
}

func (b *boundPattern) compile() plan.Pattern {
	for i, n := range b.nodes {
		node := plan.PatternNode{Part: n.part, Column: plan.NoColumn}
		if all := b.graphDimensions(); len(n.dimensions) < len(all) {
			for _, name := range n.dimensions {
				node.Tags = append(node.Tags, slices.Index(all, name))
			}
		}
		if b.isShown(n.part) && n.named() {
			node.Column = b.column(matchColumn{
				word: n.alias, field: &b.node, of: b.node.nodes().Type(), dimensions: n.dimensions,
				timedBy: b.edgeThatTimes(i), edges: b.timedEdgesOf(i), ambiguity: b.ambiguityOf(i),
			})
		} else if b.isShown(n.part) {
			b.repeats = true
		}
		if n.conditions != nil {
			node.Keep = b.nodeTest(i)
		}
		b.compiled.Nodes = append(b.compiled.Nodes, node)
	}
	for _, e := range b.edges {
		b.compiled.Edges = append(b.compiled.Edges, b.compileEdge(e))
	}
	return b.compiled
}

// aliasOf makes one up for a node that has none.
func (b *boundPattern) aliasOf(node int) token {
	n := b.nodes[node]
	if n.named() {
		return n.alias
	}
	alias := n.word
	alias.kind, alias.text = nameToken, fmt.Sprint("node", node+1)
	return alias
}

// nodeTest picks among the graph's nodes. It is nil where the node's edges apply its conditions.
func (b *boundPattern) nodeTest(node int) plan.Condition {
	n, alias, role := b.nodes[node], b.aliasOf(node), b.node
	role.name, role.matched = alias.text, true
	r := b.rowsOf(b.Links.Types())
	r.addField(alias, role)
	rows := b.c.read(r, nil)
	at := fieldIndex(rows.fields, role.name)
	rows.fields[at] = onlyTypes(rows.fields[at], n.dimensions)
	rows.input = rows.fields
	test := endTest{[]int{node}, b.conditionsOf(node)}
	keep := b.c.condition(&rows, test.condition)
	if b.handToEdges(b.edgesAt(n.part, node), test, func() plan.Condition { return keep }) {
		return nil
	}
	warning := b.untimedWarning(node)
	if warning != "" && readsHistory(keep) {
		b.c.warnOnce(warning)
	}
	return keep
}

// conditionsOf reads a bare name as a level of the node.
func (b *boundPattern) conditionsOf(node int) *term {
	n, alias := b.nodes[node], b.aliasOf(node)
	return operation(n.word, "and", n.conditions...).renamed(func(name *term) *term {
		switch head := name.head(); {
		case b.c.isPathLevel(name.word.text):
			name.word.fail("a level that is found along a path cannot be tested here; move this into the where of a match step")
		case head.text != alias.text && (b.nodeIndex(head.text) >= 0 || b.edgeIndex(head.text) >= 0):
			head.fail("a condition inside a node tests that node alone; move this into where, after the pattern")
		case name.isBareName() && head.text != alias.text:
			return &term{word: name.word, owner: alias}
		}
		return name
	})
}
