package syntax

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

const maxDepth = 200

// Parser reads tokens from left to right. Each method that expects something fails if it is not there.
type Parser struct {
	tokens []Token
	depth  int
	// readStep reads what follows a step's word.
	readStep func(*Parser, *Step)
	// Example shows the step being read, done right.
	Example string
}

// Parse reads a query. The language's steps are known only to readStep, which reads what follows a step's word.
func Parse(query string, readStep func(*Parser, *Step)) *Pipeline {
	p := &Parser{tokens: lex(query), readStep: readStep}
	parsed := p.pipeline()
	if p.Peek().Kind != endToken {
		p.Unexpected("| or the end of the query")
	}
	return parsed
}

// Unexpected fails at the next token, and says what should be there.
func (p *Parser) Unexpected(wanted string) {
	found := p.Peek()
	remedy := cmp.Or(ForeignRemedy(ForeignWords, found), ForeignRemedy(foreignClauses, found))
	if isUnit(found) {
		remedy = "only window and within take units; elsewhere times are in seconds, so write 3600 for 1h"
	}
	lower := strings.ToLower(found.Text)
	if found.Kind == NameToken && lower != found.Text && slices.Contains(keywords, lower) {
		remedy = "write " + lower + " in lower case"
	}
	found.Fail("expected %s, found %v; %s", wanted, found, cmp.Or(remedy, "follow the form "+p.Example))
}

var keywords = strings.Fields("and or not in by asc desc all every left outer from to with where per")

// Peek returns the next token.
func (p *Parser) Peek() Token {
	next := p.tokens[0]
	if next.Kind == faultToken {
		next.Fail("%s", next.Text)
	}
	return next
}

// Ahead looks past the next token.
func (p *Parser) Ahead(n int) Token { return p.tokens[min(n, len(p.tokens)-1)] }

// At reports whether the next tokens are these words.
func (p *Parser) At(first string, more ...string) bool {
	found := p.Peek().Is(first)
	for i, word := range more {
		found = found && p.Ahead(i+1).Is(word)
	}
	return found
}

// acceptName reads the `name =` that can start an assignment or a pattern. Without one it returns the zero token.
func (p *Parser) acceptName() (name Token) {
	if p.atName() {
		name = p.Next()
		p.Next()
	}
	return name
}

func (p *Parser) atName() bool { return p.Peek().Kind == NameToken && p.Ahead(1).Is("=") }

// Next takes the next token.
func (p *Parser) Next() Token {
	next := p.Peek()
	if next.Kind != endToken {
		p.tokens = p.tokens[1:]
	}
	return next
}

// Accept takes the next token if it is that word.
func (p *Parser) Accept(word string) bool {
	if !p.At(word) {
		return false
	}
	p.Next()
	return true
}

// Expect takes the next token, which must be that word.
func (p *Parser) Expect(word string) {
	if !p.Accept(word) {
		p.Unexpected(word)
	}
}

// ExpectKind takes the next token, which must be of that kind. A fault calls it what.
func (p *Parser) ExpectKind(kind TokenKind, what string) Token {
	if p.Peek().Kind != kind {
		p.Unexpected(what)
	}
	return p.Next()
}

// nested bounds the parser's recursion. Call what it returns on the way out.
func (p *Parser) nested() func() {
	p.depth++
	if p.depth > maxDepth {
		p.Peek().Fail("the query nests more than %d deep; simplify it", maxDepth)
	}
	return func() { p.depth-- }
}

// CommaSeparated reads one item or more.
func CommaSeparated[T any](p *Parser, item func() T) []T {
	items := []T{item()}
	for p.Accept(",") {
		items = append(items, item())
	}
	return items
}

func (p *Parser) pipeline() *Pipeline {
	const example = "Call | by Phone.city | aggregate count()"
	defer p.nested()()
	p.Example = example
	parsed := &Pipeline{Sources: CommaSeparated(p, func() Token {
		if p.At("match", "(") {
			p.Peek().Fail("a query starts with the edge types that it reads, as in Call | match (a)-->(b)")
		}
		return p.ExpectKind(NameToken, "an edge type, a dimension or a view")
	})}
	for p.Accept("|") {
		p.Example = example
		s := &Step{Word: p.ExpectKind(NameToken, "a step")}
		p.readStep(p, s)
		parsed.Steps = append(parsed.Steps, s)
	}
	return parsed
}

// Count reads a whole number above 0. A fault calls it what.
func (p *Parser) Count(what string) int64 {
	word := p.ExpectKind(numberToken, what)
	n, err := strconv.ParseInt(word.Text, 10, 32)
	if err != nil || n < 1 {
		word.Fail("%s must be a whole number from 1 to 2147483647", what)
	}
	return n
}

// Subquery reads a step's other query, in parentheses.
func (p *Parser) Subquery(s *Step) {
	example := p.Example
	p.Expect("(")
	s.Other = p.pipeline()
	if !p.Accept(")") {
		p.Unexpected("| or )")
	}
	p.Example = example
}

// NameList reads a step's list of names.
func (p *Parser) NameList(s *Step) { s.Names = CommaSeparated(p, p.Name) }

// AssignmentList reads a step's list of values, each with or without a name.
func (p *Parser) AssignmentList(s *Step) { s.Assignments = CommaSeparated(p, p.assignment) }
