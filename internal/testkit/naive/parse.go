package naive

import (
	"math/big"
	"slices"
)

type query struct {
	sources []string
	steps   []step
}

// step is any step; its verb decides which fields count.
type step struct {
	verb      string
	refs      []ref // none for "by *"
	items     []expr
	condition expr
	n         int
	ascending bool
	text      string // the time of asof, the kind of across
	size      length // zero for "window all"
	every     length
	other     query
	subject   string  // "links" or "graph" after measure
	ends      [2]expr // the conditions of paths, with no op if left out
	with      string  // "isolated" or "path"
	patterns  []pattern
	timing    timing   // of paths
	pushed    []target // set on the copy of a drilldown that stands before an earlier step
}

// ref is a bare name, or name.level.
type ref struct{ name, level string }

func (r ref) String() string {
	if r.level == "" {
		return r.name
	}
	return r.name + "." + r.level
}

// expr is a tree of arithmetic, tests and calls. Its op is an operator, or number, text, ref or call.
type expr struct {
	op     string
	args   []expr
	number *big.Rat
	text   string // a literal, or the function's name
	ref    ref
	anyOf  bool   // a test that one node may satisfy
	alias  string // from "alias = expr"
}

func parse(text string) query {
	p := newParser(text)
	q := p.query()
	p.expect("")
	return q
}

func (p *parser) query() query {
	q := query{sources: list(p, p.name)}
	for p.accept("|") {
		q.steps = append(q.steps, p.step())
	}
	return q
}

func (p *parser) step() step {
	s := step{verb: p.name()}
	switch s.verb {
	case "by", "rollup", "climb", "drilldown", "slice", "delete", "project":
		if s.verb != "by" || !p.accept("*") {
			s.refs = list(p, p.ref)
		}
	case "aggregate", "derive":
		s.items = list(p, p.aliased)
	case "measure", "enrich":
		if s.verb == "measure" && p.sees("links", "graph") && p.peek(1) != "=" {
			s.subject = p.next()
		}
		s.items, s.with = list(p, p.aliased), p.with("isolated")
	case "paths":
		for i, word := range []string{"from", "to"} {
			if p.accept(word) {
				s.ends[i] = p.condition()
			}
		}
		s.timing = p.timing()
		if p.sees("weight") {
			s.items = []expr{p.aliased()}
		}
		s.with = p.with("path")
	case "match":
		s.patterns, s.with = p.patterns(), p.with("isolated")
	case "dice", "sdice":
		if s.verb == "dice" && p.accept("match") {
			s.verb, s.patterns = diceMatch, p.patterns()
		} else {
			s.condition = p.condition()
		}
	case "undirected", "drillthrough":
	case "subsets":
		s.n = p.count()
	case "top":
		s.n = p.count()
		p.expect("by")
		s.refs = []ref{p.ref()}
		s.ascending = p.ascending()
	case "sort":
		p.expect("by")
		s.refs = list(p, func() ref {
			r := p.ref()
			p.ascending()
			return r
		})
	case "asof":
		s.text = p.text()
	case "window":
		s.size, s.every = p.window()
	case "across":
		if p.sees("outer", "left") {
			s.text = p.next()
		}
		p.expect("(")
		s.other = p.query()
		p.expect(")")
	default:
		refuse("the step %s is not known here", s.verb)
	}
	return s
}

func (p *parser) with(word string) string {
	if !p.accept("with") {
		return ""
	}
	p.expect(word)
	return word
}

func (p *parser) ascending() bool { return !p.accept("desc") && p.accept("asc") }

func (p *parser) window() (size, every length) {
	if p.accept("all") {
		p.expect("every")
		return length{}, p.length()
	}
	size = p.length()
	if p.accept("every") {
		return size, p.length()
	}
	return size, size
}

func (p *parser) length() length {
	l := length{p.count(), p.name()}
	if !slices.Contains([]string{"s", "m", "h", "d", "w", "mo", "y"}, l.unit) {
		refuse("%s is not a unit of time", l.unit)
	}
	return l
}

func (p *parser) ref() ref {
	r := ref{name: p.name()}
	if p.accept(".") {
		r.level = p.name()
	}
	return r
}

func (p *parser) aliased() expr {
	if p.sees("from") && p.peek(1) != "=" {
		p.next()
		return expr{op: "seeds", alias: "from", args: []expr{p.condition()}}
	}
	alias := ""
	if p.peek(1) == "=" {
		alias = p.name()
		p.expect("=")
	}
	e := p.sum()
	e.alias = alias
	return e
}

// chain parses operands joined by operators that bind to the left.
func (p *parser) chain(operand func() expr, operators ...string) expr {
	e := operand()
	for p.sees(operators...) && p.peek(1) != "match" {
		op := p.next()
		e = expr{op: op, args: []expr{e, operand()}}
	}
	return e
}

func (p *parser) condition() expr   { return p.chain(p.conjunction, "or") }
func (p *parser) conjunction() expr { return p.chain(p.negation, "and") }
func (p *parser) sum() expr         { return p.chain(p.product, "+", "-") }
func (p *parser) product() expr     { return p.chain(p.operand, "*", "/") }

var comparisons = []string{"=", "!=", "<", "<=", ">", ">=", "in"}

// negation lets a test without a comparison through, as it may be arithmetic in parentheses.
func (p *parser) negation() expr {
	if p.accept("not") {
		return expr{op: "not", args: []expr{p.negation()}}
	}
	anyOf := p.accept("any")
	left := p.sum()
	if !p.sees(comparisons...) || p.peek(1) == "order" {
		return left
	}
	test := expr{op: p.next(), anyOf: anyOf, args: []expr{left}}
	if test.op != "in" {
		test.args = append(test.args, p.sum())
		return test
	}
	p.expect("(")
	test.args = append(test.args, list(p, p.sum)...)
	p.expect(")")
	return test
}

func (p *parser) operand() expr {
	switch {
	case p.accept("-"):
		inner := p.operand()
		if inner.op == "number" {
			return expr{op: "number", number: sub(whole(0), inner.number)}
		}
		return expr{op: "-", args: []expr{{op: "number", number: whole(0)}, inner}}
	case p.accept("("):
		inner := p.condition()
		p.expect(")")
		return inner
	case p.seesText():
		return expr{op: "text", text: p.text()}
	case spelled(p.peek(0)) != nil:
		return expr{op: "number", number: spelled(p.next())}
	case p.peek(1) != "(":
		return expr{op: "ref", ref: p.ref()}
	}
	call := expr{op: "call", text: p.name()}
	p.expect("(")
	if !p.sees(")") {
		call.args = list(p, p.aliased)
	}
	p.expect(")")
	return call
}

// mentions tells whether the expression or any part of it matches.
func (e expr) mentions(matches func(expr) bool) bool {
	return matches(e) || slices.ContainsFunc(e.args, func(arg expr) bool { return arg.mentions(matches) })
}

func (e expr) needArgs(least, most int) {
	if len(e.args) < least || len(e.args) > most {
		refuse("%s cannot take %d arguments", e.text, len(e.args))
	}
}

func (e expr) constant() *big.Rat {
	if e.op != "number" {
		refuse("expected a number, found a %s", e.op)
	}
	return e.number
}
