package syntax

import "slices"

// Comparisons are the operators that compare two terms.
var Comparisons = []string{"=", "!=", "<", "<=", ">", ">="}

// Name reads a name, with or without an owner.
func (p *Parser) Name() *Term {
	name := &Term{Word: p.ExpectKind(NameToken, "a name")}
	if p.Accept(".") {
		name.Owner, name.Word = name.Word, p.ExpectKind(NameToken, "a level")
	}
	return name
}

func (p *Parser) assignment() Assignment { return Assignment{Name: p.acceptName(), Value: p.Sum()} }

// Derivation reads an assignment, or a name for a path that starts with a type.
func (p *Parser) Derivation() Assignment {
	startsNode := p.Ahead(2).Is("(") && (p.Ahead(3).Is(":") || p.Ahead(3).Is(")") || p.Ahead(4).Is(":"))
	if !p.atName() || !startsNode {
		return p.assignment()
	}
	name := p.acceptName()
	word := p.Peek()
	return Assignment{Name: name, Value: &Term{Word: word, Path: new(p.path())}}
}

// Term reads a condition, or anything that can stand inside one.
func (p *Parser) Term() *Term {
	return p.junction("or", func() *Term { return p.junction("and", p.negation) })
}

func (p *Parser) junction(word string, operand func() *Term) *Term {
	first := operand()
	if !p.At(word) || p.atAlternative() {
		return first
	}
	junction := &Term{Word: p.Peek(), Operands: []*Term{first}}
	for !p.atAlternative() && p.Accept(word) {
		junction.Operands = append(junction.Operands, operand())
	}
	return junction
}

// atPrefix tells the keyword from a field of the same name, which a comparison would follow.
func (p *Parser) atPrefix(word string) bool {
	second := p.Ahead(1)
	if second.Is("in") && p.Ahead(2).Is("(") {
		return false
	}
	return p.At(word) && (second.Kind != markToken || second.Is("(") || second.Is("-"))
}

func (p *Parser) negation() *Term {
	defer p.nested()()
	if p.atPrefix("not") {
		return &Term{Word: p.Next(), Operands: []*Term{p.negation()}}
	}
	anyNode := p.atPrefix("any")
	if anyNode {
		word := p.Next()
		if p.At("(") {
			word.Fail("any goes right before one test, as in any Phone.city = 'Salta'; take the parenthesis out")
		}
	}
	left := p.Sum()
	word := p.Peek()
	switch {
	case word.Kind == markToken && slices.Contains(Comparisons, word.Text):
		return &Term{Word: p.Next(), Operands: []*Term{left, p.Sum()}, AnyNode: anyNode}
	case word.Is("in") && !p.atTiming():
		p.Next()
		p.Expect("(")
		values := CommaSeparated(p, p.Sum)
		p.Expect(")")
		return &Term{Word: word, Operands: append([]*Term{left}, values...), AnyNode: anyNode}
	case word.Is("not"):
		word.Fail("put not in front: not x in (...)")
	case anyNode:
		p.Unexpected("a comparison")
	}
	return left
}

// Sum reads arithmetic, or anything that can stand inside it.
func (p *Parser) Sum() *Term {
	return p.chain("+", "-", func() *Term { return p.chain("*", "/", p.operand) })
}

func (p *Parser) chain(one, other string, operand func() *Term) *Term {
	left := operand()
	for p.At(one) || p.At(other) {
		defer p.nested()()
		left = &Term{Word: p.Next(), Operands: []*Term{left, operand()}}
	}
	return left
}

func (p *Parser) operand() *Term {
	defer p.nested()()
	word := p.Peek()
	switch {
	case word.Kind == numberToken || word.Kind == TextToken:
		return &Term{Word: p.Next()}
	case word.Is("-"):
		return p.negative()
	case word.Is("("):
		p.Next()
		inner := p.Term()
		p.Expect(")")
		if p.At("-", "[") || p.At("-", ">") || p.At("-", "-", ">") {
			word.Fail("a pattern is no condition; write match (a)-->(b), not (b)-->(a), or dice match (a)-->(b)")
		}
		return inner
	case word.Kind != NameToken:
		p.Unexpected("a name, a number or a text in quotes")
	case p.Ahead(1).Is("("):
		return p.call()
	}
	return p.Name()
}

// negative makes one literal of a minus and a number.
func (p *Parser) negative() *Term {
	minus := p.Next()
	if p.Peek().Kind != numberToken {
		return &Term{Word: minus, Operands: []*Term{p.operand()}}
	}
	number := p.Next()
	number.Text = "-" + number.Text
	number.Length += number.Offset - minus.Offset
	number.Offset = minus.Offset
	return &Term{Word: number}
}

func (p *Parser) call() *Term {
	call := &Term{Word: p.Next(), Call: true}
	p.Expect("(")
	if p.At("*") {
		p.Peek().Fail("write %s() without the star", call.Word.Text)
	}
	if !p.At(")") {
		call.Arguments = CommaSeparated(p, p.argument)
	}
	p.RefuseTiming("in paths or match, not in a function; write paths from CONDITION in order within 1d")
	p.Expect(")")
	return call
}

// argument tells `from CONDITION` from a column of that name, which no operand can follow.
func (p *Parser) argument() Assignment {
	next := p.Ahead(1)
	startsOperand := next.Kind == NameToken || next.Kind == numberToken || next.Kind == TextToken || next.Is("(")
	if p.At("from") && startsOperand {
		return Assignment{Name: p.Next(), Value: p.Term(), Picks: true}
	}
	argument := p.assignment()
	if argument.Name.Is("from") && p.At("=") {
		p.Peek().Fail("for a condition, leave out the equals sign after from, as in hops(from Phone.city = 'Salta')")
	}
	return argument
}
