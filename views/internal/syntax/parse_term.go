package syntax

import "slices"

var Comparisons = []string{"=", "!=", "<", "<=", ">", ">="}

func (p *Parser) Name() *Term {
	name := &Term{Word: p.ExpectKind(NameToken, "a name")}
	if p.Accept(".") {
		name.Owner, name.Word = name.Word, p.ExpectKind(NameToken, "a level")
	}
	return name
}

func (p *Parser) Assignment() Assignment {
	var name Token
	if p.Peek().Kind == NameToken && p.Ahead(1).Is("=") {
		name = p.Next()
		p.Next()
	}
	return Assignment{name, p.Sum()}
}

// Derivation is an assignment, or a name for a path that starts with a type.
func (p *Parser) Derivation() Assignment {
	if p.Peek().Kind != NameToken || !p.Ahead(1).Is("=") || !p.Ahead(2).Is("(") || !p.Ahead(3).Is(":") && !p.Ahead(3).Is(")") && !p.Ahead(4).Is(":") {
		return p.Assignment()
	}
	name := p.Next()
	p.Next()
	return Assignment{name, &Term{Word: p.Peek(), Path: new(p.path())}}
}

func (p *Parser) Term() *Term {
	return p.junction("or", func() *Term { return p.junction("and", p.negation) })
}

func (p *Parser) junction(word string, operand func() *Term) *Term {
	first := operand()
	if !p.Peek().Is(word) || p.atAlternative() {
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
	return p.Peek().Is(word) && (second.Kind != markToken || second.Is("(") || second.Is("-"))
}

func (p *Parser) negation() *Term {
	defer p.nested()()
	if p.atPrefix("not") {
		return &Term{Word: p.Next(), Operands: []*Term{p.negation()}}
	}
	anyNode := p.atPrefix("any")
	if anyNode {
		word := p.Next()
		if p.Peek().Is("(") {
			word.Fail("any goes right before one test, as in any Phone.city = 'Salta'; take the parenthesis out")
		}
	}
	left := p.Sum()
	word := p.Peek()
	switch {
	case word.Kind == markToken && slices.Contains(Comparisons, word.Text):
		return &Term{Word: p.Next(), Operands: []*Term{left, p.Sum()}, AnyNode: anyNode}
	case p.Accept("in"):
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

func (p *Parser) Sum() *Term {
	return p.chain("+", "-", func() *Term { return p.chain("*", "/", p.operand) })
}

func (p *Parser) chain(one, other string, operand func() *Term) *Term {
	left := operand()
	for p.Peek().Is(one) || p.Peek().Is(other) {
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
	case p.Accept("-"):
		if p.Peek().Kind == numberToken {
			number := p.Next()
			word.Kind = numberToken
			word.Text = "-" + number.Text
			word.Length = number.Offset + number.Length - word.Offset
			return &Term{Word: word}
		}
		return &Term{Word: word, Operands: []*Term{p.operand()}}
	case p.Accept("("):
		inner := p.Term()
		p.Expect(")")
		if p.Peek().Is("-") && (p.Ahead(1).Is("[") || p.Ahead(1).Is(">") || p.Ahead(1).Is("-") && p.Ahead(2).Is(">")) {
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

func (p *Parser) call() *Term {
	call := &Term{Word: p.Next(), Call: true}
	p.Expect("(")
	if p.Peek().Is("*") {
		p.Peek().Fail("write %s() without the star", call.Word.Text)
	}
	if !p.Peek().Is(")") {
		call.Arguments = CommaSeparated(p, p.Assignment)
	}
	p.Expect(")")
	return call
}
