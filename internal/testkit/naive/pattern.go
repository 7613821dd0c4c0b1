package naive

import (
	"slices"
	"strconv"
)

// pattern is what follows one match. Its main part holds all the chains that are neither optional nor absent.
type pattern struct {
	name   string
	main   part
	others []part
	where  []expr // all must hold
	// aliases lists the nodes in order of first mention, and elements the edges and paths as written.
	aliases  []string
	elements []element
}

type part struct {
	kind     string // "", "optional" or "not"
	nodes    []mention
	elements []element
	timing   timing // of its named single edges
}

// mention is a node in round brackets.
type mention struct {
	alias string
	types []string
	tests []expr
}

// element is an edge or a path, turned to point from left to right.
type element struct {
	alias       string
	from, to    string
	either      bool
	types       []string
	tests       []expr
	least, most int // links of a path; 0 for a single edge
	timing      timing
}

func (e element) isPath() bool { return e.most > 0 }

// unnamed starts the alias of a node that was written without one.
const unnamed = "#"

func (p *parser) patterns() []pattern {
	patterns := []pattern{p.pattern()}
	for p.accept("or") {
		p.expect("match")
		patterns = append(patterns, p.pattern())
	}
	return patterns
}

func (p *parser) pattern() (m pattern) {
	if p.peek(1) == "=" {
		m.name = p.name()
		p.expect("=")
	}
	for _, chain := range list(p, p.part) {
		m.aliases = union(m.aliases, mapped(chain.nodes, func(n mention) string { return n.alias }))
		m.elements = append(m.elements, chain.elements...)
		if chain.kind != "" {
			m.others = append(m.others, chain)
			continue
		}
		m.main.nodes = append(m.main.nodes, chain.nodes...)
		m.main.elements = append(m.main.elements, chain.elements...)
	}
	m.main.timing = p.timing()
	if p.accept("where") {
		m.where = conjuncts(p.condition())
	}
	return m
}

func (p *parser) part() (chain part) {
	if p.sees("optional", "not") {
		chain.kind = p.next()
	}
	left := p.mention()
	chain.nodes = []mention{left}
	for p.sees("-", "<") {
		backwards := p.accept("<")
		e := p.element()
		forwards := p.accept(">")
		if p.accept("{") {
			e.least = p.count()
			p.expect(",")
			e.most = p.count()
			p.expect("}")
		}
		right := p.mention()
		e.from, e.to, e.either = left.alias, right.alias, backwards == forwards
		if backwards && !forwards {
			e.from, e.to = e.to, e.from
		}
		chain.nodes, chain.elements = append(chain.nodes, right), append(chain.elements, e)
		left = right
	}
	return chain
}

func (p *parser) mention() mention {
	p.expect("(")
	n := mention{alias: p.alias()}
	if n.alias == "" {
		n.alias = unnamed + strconv.Itoa(p.at)
	}
	n.types = p.types()
	// A bare name is a level or a measure of this node.
	n.tests = mapped(p.tests(), func(test expr) expr {
		return test.renamed(func(r ref) ref {
			if r.level != "" || r.name == n.alias {
				return r
			}
			return ref{n.alias, r.name}
		})
	})
	p.expect(")")
	return n
}

// element reads what stands between the heads of an arrow.
func (p *parser) element() (e element) {
	p.expect("-")
	if !p.accept("[") {
		p.accept("-")
		return e
	}
	e.alias = p.alias()
	e.types = p.types()
	if p.accept("*") {
		e.least = 1
		if !p.sees(".") {
			e.least = p.count()
		}
		e.most = e.least
		if p.accept(".") {
			p.expect(".")
			e.most = p.count()
		}
		e.timing = p.timing()
	}
	e.tests = p.tests()
	p.expect("]")
	p.expect("-")
	return e
}

func (p *parser) alias() string {
	if p.sees("where") || !nameText.MatchString(p.peek(0)) {
		return ""
	}
	return p.name()
}

func (p *parser) types() (types []string) {
	for more := p.accept(":"); more; more = p.accept("|") {
		types = append(types, p.name())
	}
	return types
}

func (p *parser) tests() (tests []expr) {
	if p.accept("{") {
		tests = list(p, func() expr {
			subject := expr{op: "ref", ref: p.ref()}
			p.expect(":")
			return expr{op: "=", args: []expr{subject, p.operand()}}
		})
		p.expect("}")
	}
	if p.accept("where") {
		tests = append(tests, p.condition())
	}
	return tests
}

func (p part) has(alias string) bool {
	return slices.ContainsFunc(p.nodes, func(n mention) bool { return n.alias == alias })
}

func (p part) hasEdge(alias string) bool {
	return slices.ContainsFunc(p.elements, func(e element) bool { return e.alias == alias })
}

func (p pattern) isTimed() bool {
	return p.main.timing.isSet() || slices.ContainsFunc(p.elements, func(e element) bool { return e.timing.isSet() })
}

// renamed is the expression with every reference changed.
func (e expr) renamed(change func(ref) ref) expr {
	if e.op == "ref" {
		e.ref = change(e.ref)
	}
	e.args = mapped(e.args, func(arg expr) expr { return arg.renamed(change) })
	return e
}

// names lists what the expression's references start with.
func (e expr) names() (names []string) {
	if e.op == "ref" {
		return []string{e.ref.name}
	}
	for _, arg := range e.args {
		names = union(names, arg.names())
	}
	return names
}
