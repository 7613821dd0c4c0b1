package views

import (
	"maps"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/suggest"
)

// pipeline is a parsed query.
type pipeline struct {
	sources []token
	steps   []*step
}

// step is a parsed step. Its word says which of the other fields are set.
type step struct {
	word token
	// names are the step's levels or other names. It is empty in `by *`.
	names       []*term
	assignments []assignment
	// argument is a condition, or the text of asof.
	argument *term
	count    int64
	order    []ordering
	windows  graphoid.Windows
	growing  bool
	other    *pipeline
	// join is "", "left" or "outer".
	join string
	// implied marks a drilldown that a later one put here.
	implied bool
	// checked marks a drilldown that has been seen to point down. A later one may since have gone further.
	checked bool
	// drilledPast holds the steps that this drilldown has already put one before.
	drilledPast []*step
}

// assignment is `name = value`, or a value alone, where name is the zero token.
type assignment struct {
	name  token
	value *term
}

type ordering struct {
	name       *term
	descending bool
}

type parser struct {
	tokens []token
	depth  int
}

func parse(query string) *pipeline {
	p := &parser{tokens: lex(query)}
	parsed := p.pipeline()
	if next := p.peek(); next.kind != endToken {
		next.fail("expected | or the end of the query, found %v", next)
	}
	return parsed
}

func (p *parser) peek() token { return p.tokens[0] }

func (p *parser) peekSecond() token { return p.tokens[min(1, len(p.tokens)-1)] }

func (p *parser) next() token {
	next := p.tokens[0]
	if next.kind != endToken {
		p.tokens = p.tokens[1:]
	}
	return next
}

func (p *parser) accept(word string) bool {
	if !p.peek().is(word) {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(word string) {
	if !p.accept(word) {
		p.peek().fail("expected %s, found %v", word, p.peek())
	}
}

func (p *parser) expectKind(kind tokenKind, what string) token {
	if p.peek().kind != kind {
		p.peek().fail("expected %s, found %v", what, p.peek())
	}
	return p.next()
}

// nested bounds the parser's recursion. Call what it returns on the way out.
func (p *parser) nested() func() {
	const maxDepth = 200
	if p.depth++; p.depth > maxDepth {
		p.peek().fail("the query nests more than %d deep; simplify it", maxDepth)
	}
	return func() { p.depth-- }
}

func commaSeparated[T any](p *parser, item func() T) []T {
	items := []T{item()}
	for p.accept(",") {
		items = append(items, item())
	}
	return items
}

func (p *parser) pipeline() *pipeline {
	defer p.nested()()
	parsed := &pipeline{sources: commaSeparated(p, func() token {
		return p.expectKind(nameToken, "an edge type, a dimension or a view")
	})}
	for p.accept("|") {
		s := &step{word: p.expectKind(nameToken, "a step such as by, dice or aggregate")}
		read, known := stepReaders()[s.word.text]
		if !known {
			s.word.fail("unknown step %v; %s", s.word, suggest.Remedy(s.word.text, "steps", slices.Sorted(maps.Keys(stepReaders()))))
		}
		read(p, s)
		parsed.steps = append(parsed.steps, s)
	}
	return parsed
}

func stepReaders() map[string]func(*parser, *step) {
	names := func(p *parser, s *step) { s.names = commaSeparated(p, p.name) }
	assignments := func(p *parser, s *step) { s.assignments = commaSeparated(p, p.assignment) }
	condition := func(p *parser, s *step) { s.argument = p.term() }
	nothing := func(*parser, *step) {}
	return map[string]func(*parser, *step){
		"by": func(p *parser, s *step) {
			if !p.accept("*") {
				names(p, s)
			}
		},
		"rollup": names, "drilldown": names, "climb": names, "slice": names, "delete": names, "project": names,
		"aggregate": assignments, "derive": assignments, "measure": assignments,
		"dice": condition, "sdice": condition,
		"undirected": nothing, "drillthrough": nothing,
		"subsets": func(p *parser, s *step) { s.count = p.count("the size of the subsets") },
		"asof": func(p *parser, s *step) {
			s.argument = &term{word: p.expectKind(textToken, "a time in quotes, such as '2020-03-15'")}
		},
		"across": (*parser).across, "top": (*parser).top, "sort": (*parser).sort, "window": (*parser).window,
	}
}

func (p *parser) count(what string) int64 {
	word := p.expectKind(numberToken, what)
	n, err := strconv.ParseInt(word.text, 10, 32)
	if err != nil || n < 1 {
		word.fail("%s must be a whole number from 1 to 2147483647", what)
	}
	return n
}

func (p *parser) across(s *step) {
	if p.peek().is("left") || p.peek().is("outer") {
		s.join = p.next().text
	}
	p.expect("(")
	s.other = p.pipeline()
	p.expect(")")
}

func (p *parser) top(s *step) {
	s.count = p.count("the number of rows")
	p.expect("by")
	s.order = []ordering{p.ordering(true)}
}

func (p *parser) sort(s *step) {
	p.expect("by")
	s.order = commaSeparated(p, func() ordering { return p.ordering(false) })
}

func (p *parser) ordering(descendingByDefault bool) ordering {
	name := p.name()
	return ordering{name, p.accept("desc") || !p.accept("asc") && descendingByDefault}
}

func (p *parser) window(s *step) {
	if s.growing = p.accept("all"); s.growing {
		p.expect("every")
	}
	s.windows.Size = p.span()
	s.windows.Step = s.windows.Size
	if !s.growing && p.accept("every") {
		s.windows.Step = p.span()
	}
}

func (p *parser) span() graphoid.Span {
	const maxSpanDays = 366 * 10_000
	word := p.peek()
	n := p.count("a length such as 15m or 7d")
	unit := p.expectKind(nameToken, "a unit: s, m, h, d, w, mo or y")
	span, known := map[string]graphoid.Span{
		"s": {Seconds: n}, "m": {Seconds: 60 * n}, "h": {Seconds: 3600 * n},
		"d": {Days: n}, "w": {Weeks: n}, "mo": {Months: n}, "y": {Months: 12 * n},
	}[unit.text]
	if !known {
		unit.fail("unknown unit %v; the units are s, m, h, d, w, mo and y", unit)
	}
	if span.Seconds/86400+span.Days+7*span.Weeks+30*span.Months > maxSpanDays {
		word.fail("a window is limited to 10,000 years; use `window all every ...` for one that grows")
	}
	return span
}
