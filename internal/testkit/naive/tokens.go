package naive

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// refusal carries a query's error, as a panic, up to the exported functions. That keeps error plumbing
// out of code whose one merit is to be easy to check by eye.
type refusal struct{ error }

func refuse(format string, args ...any) { panic(refusal{fmt.Errorf(format, args...)}) }

func catchRefusal(err *error) {
	switch caught := recover().(type) {
	case nil:
	case refusal:
		*err = caught.error
	default:
		panic(caught)
	}
}

var (
	tokenText = regexp.MustCompile(`'(?:[^']|'')*'|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|[\pL_][\pL\d_]*|[<>!]=|\S`)
	nameText  = regexp.MustCompile(`^[\pL_]`)
)

// parser walks over a query's tokens. The token past the end is "".
type parser struct {
	tokens []string
	at     int
}

func newParser(query string) *parser { return &parser{tokens: tokenText.FindAllString(query, -1)} }

func (p *parser) peek(ahead int) string {
	if p.at+ahead < len(p.tokens) {
		return p.tokens[p.at+ahead]
	}
	return ""
}

func (p *parser) next() string {
	token := p.peek(0)
	p.at++
	return token
}

func (p *parser) sees(tokens ...string) bool { return slices.Contains(tokens, p.peek(0)) }

func (p *parser) accept(token string) bool {
	if !p.sees(token) {
		return false
	}
	p.at++
	return true
}

func (p *parser) expect(token string) {
	if !p.accept(token) {
		refuse("expected %q, found %q", token, p.peek(0))
	}
}

func (p *parser) name() string {
	if !nameText.MatchString(p.peek(0)) {
		refuse("expected a name, found %q", p.peek(0))
	}
	return p.next()
}

func (p *parser) seesText() bool { return len(p.peek(0)) > 1 && p.peek(0)[0] == '\'' }

func (p *parser) text() string {
	if !p.seesText() {
		refuse("expected text in quotes, found %q", p.peek(0))
	}
	token := p.next()
	return canonical(strings.ReplaceAll(token[1:len(token)-1], "''", "'"))
}

func (p *parser) count() int {
	number := spelled(p.peek(0))
	if number == nil || !number.IsInt() || number.Sign() <= 0 {
		refuse("expected a whole number above 0, found %q", p.peek(0))
	}
	p.at++
	return int(number.Num().Int64())
}

func list[T any](p *parser, item func() T) []T {
	items := []T{item()}
	for p.accept(",") {
		items = append(items, item())
	}
	return items
}
