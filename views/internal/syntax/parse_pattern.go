package syntax

import (
	"slices"
	"strconv"
)

// Pattern is one alternative of a match step.
type Pattern struct {
	// Name is the zero token where there is only one.
	Name  Token
	Paths []Path
	// Timing concerns the named edges of the main part.
	Timing Timing
	Where  *Term
}

// Path is a chain of nodes, with an edge between each two.
type Path struct {
	// Word is `optional`, `not` or the zero token.
	Word         Token
	Nodes, Edges []Element
}

// Element is a node or an edge of a pattern.
type Element struct {
	// Word is its first token.
	Word, Alias Token
	Types       []Token
	Conditions  []*Term
	// An edge with neither arrow, or both, goes either way. Most is 0 unless it has bounds on its length.
	Forwards, Backwards bool
	Least, Most         int
	Timing              Timing
}

// NamesEdgeType reports whether an edge of the step's patterns has a type.
func (s *Step) NamesEdgeType() bool {
	for _, pattern := range s.Patterns {
		for _, path := range pattern.Paths {
			if slices.ContainsFunc(path.Edges, func(e Element) bool { return e.Types != nil }) {
				return true
			}
		}
	}
	return false
}

const (
	maxPatternElements = 64
	maxPathLinks       = 32
)

// Match reads a step's patterns.
func (p *Parser) Match(s *Step) {
	s.Patterns = []Pattern{p.pattern()}
	for p.atAlternative() {
		p.Expect("or")
		p.Expect("match")
		s.Patterns = append(s.Patterns, p.pattern())
	}
	elements := 0
	for _, alternative := range s.Patterns {
		for _, path := range alternative.Paths {
			elements += len(path.Nodes) + len(path.Edges)
		}
	}
	if elements > maxPatternElements {
		s.Word.Fail("the patterns have %d nodes and edges, and the limit is %d; split them over several steps or queries",
			elements, maxPatternElements)
	}
	s.WithIsolated = p.Accept("with")
	if s.WithIsolated {
		p.Expect("isolated")
	}
}

// atAlternative tells `or match ring = (` from a condition on a field named match.
func (p *Parser) atAlternative() bool {
	named := p.Ahead(2).Kind == NameToken && p.Ahead(3).Is("=")
	return p.At("or", "match") && (named || p.Ahead(2).Is("("))
}

func (p *Parser) pattern() (parsed Pattern) {
	parsed.Name = p.acceptName()
	parsed.Paths = CommaSeparated(p, p.path)
	parsed.Timing = p.Timing()
	if parsed.Timing.IsSet() && p.At(",") {
		parsed.Timing.Word.Fail("in order and within go after all of the pattern's parts, " +
			"as in match (a)-[x]->(b)-[y]->(c), not (c)-->(a) in order")
	}
	if p.Accept("where") {
		parsed.Where = p.Term()
	}
	p.RefuseTiming("between the pattern and where, as in match (a)-[x]->(b)-[y]->(c) in order within 1h where a < c")
	return parsed
}

func (p *Parser) path() (path Path) {
	if p.At("optional") || p.At("not") {
		path.Word = p.Next()
	}
	path.Nodes = []Element{p.node()}
	for p.At("-") || p.At("<") {
		path.Edges = append(path.Edges, p.edge())
		path.Nodes = append(path.Nodes, p.node())
	}
	return path
}

func (p *Parser) node() Element {
	node := Element{Word: p.Peek()}
	p.Expect("(")
	p.nameAndTypes(&node)
	p.conditions(&node)
	p.Expect(")")
	return node
}

// edge reads Cypher's arrows, and GQL's shorter ones.
func (p *Parser) edge() Element {
	edge := Element{Word: p.Peek()}
	edge.Backwards = p.Accept("<")
	p.Expect("-")
	if p.Accept("[") {
		p.nameAndTypes(&edge)
		if p.At("*") {
			p.lengths(&edge, p.Next(), "..")
		}
		if edge.Most > 0 {
			edge.Timing = p.Timing()
		}
		p.conditions(&edge)
		p.RefuseTiming("straight after a path's lengths, as in -[p*2..5 in order within 1h]->, or after the whole pattern")
		p.Expect("]")
		p.Expect("-")
	} else {
		p.Accept("-")
	}
	edge.Forwards = p.Accept(">")
	if p.At("{") && edge.Most == 0 {
		p.lengths(&edge, p.Next(), ",")
		p.Expect("}")
	}
	return edge
}

func (p *Parser) nameAndTypes(e *Element) {
	startsCondition := p.At("where") && !p.At("where", ")") && !p.At("where", "]") && !p.At("where", ":")
	if p.Peek().Kind == NameToken && !startsCondition && !p.atTiming() {
		e.Alias = p.Next()
	}
	separator := ":"
	for p.Accept(separator) {
		e.Types = append(e.Types, p.ExpectKind(NameToken, "a type"))
		separator = "|"
	}
}

func (p *Parser) conditions(e *Element) {
	if p.Accept("{") {
		e.Conditions = CommaSeparated(p, func() *Term {
			name := p.Name()
			equals := p.Peek()
			p.Expect(":")
			equals.Text = "="
			return &Term{Word: equals, Operands: []*Term{name, p.Sum()}}
		})
		p.Expect("}")
	}
	if p.Accept("where") {
		e.Conditions = append(e.Conditions, p.Term())
	}
}

func (p *Parser) lengths(edge *Element, word Token, between string) {
	bound := func(fallback int) int {
		if p.Peek().Kind != numberToken {
			return fallback
		}
		number := p.Next()
		n, err := strconv.Atoi(number.Text)
		if err != nil || n < 1 || n > maxPathLinks {
			number.Fail("a path has from 1 to %d links; for longer ones, use the step paths", maxPathLinks)
		}
		return n
	}
	edge.Least = bound(0)
	edge.Most = edge.Least
	if p.Accept(between) {
		edge.Least, edge.Most = max(edge.Least, 1), bound(0)
	}
	switch {
	case edge.Most == 0:
		word.Fail("a path needs a greatest length, as in -[*1..3]->; for paths of any length, use the step paths")
	case edge.Most < edge.Least:
		word.Fail("the least length comes first, as in -[*1..3]->")
	}
}

// Named reports whether the element has an alias.
func (e Element) Named() bool { return e.Alias.IsSet() }

// ParsePath reads a path that stands alone, as in a cube file.
func ParsePath(text string) Path {
	p := &Parser{tokens: lex(text), Example: "()-[:In]->()-[:PartOf]->()"}
	path := p.path()
	if p.Peek().IsSet() || path.Word.IsSet() {
		p.Unexpected("the end of the path")
	}
	return path
}
