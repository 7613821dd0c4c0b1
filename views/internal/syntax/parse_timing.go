package syntax

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/plan"
)

// Timing is `in order`, `within 1h` or both.
type Timing struct {
	plan.Timing
	// Word is its first token.
	Word Token
}

// HasTiming reports whether a step says in order or within anywhere.
func (s *Step) HasTiming() bool {
	isTimed := func(e Element) bool { return e.Timing.IsSet() }
	hasTimedEdge := func(path Path) bool { return slices.ContainsFunc(path.Edges, isTimed) }
	return s.Timing.IsSet() || slices.ContainsFunc(s.Patterns, func(p Pattern) bool {
		return p.Timing.IsSet() || slices.ContainsFunc(p.Paths, hasTimedEdge)
	})
}

var secondsPerUnit = map[string]int64{"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}

func (p *Parser) atTiming() bool {
	return p.At("in", "order") || p.At("within") && p.Ahead(1).Kind == numberToken
}

// Timing reads one, if it is there.
func (p *Parser) Timing() (t Timing) {
	t.Word = p.Peek()
	t.InOrder = p.Accept("in")
	if t.InOrder {
		p.Expect("order")
	}
	if p.Accept("within") {
		t.Within = p.seconds()
	}
	if p.At("in", "order") && !t.InOrder {
		p.Peek().Fail("in order comes first, as in: in order within 1h")
	}
	return t
}

func (p *Parser) seconds() int64 {
	const maxSeconds = 10_000 * 366 * 86400
	word := p.Peek()
	if word.Kind != numberToken {
		word.Fail("within takes a length of time, as in within 90s, 15m, 1h, 7d or 2w")
	}
	if strings.Contains(word.Text, ".") {
		word.Fail("within takes a whole number; take a smaller unit, as in 90m for an hour and a half")
	}
	count := p.Count("the length")
	unit := p.Peek()
	if unit.Kind != NameToken || secondsPerUnit[unit.Text] == 0 {
		unit.Fail("within needs a unit of fixed length, but found %v; "+
			"take one of s, m, h, d and w, as in within 30d, or 90m for an hour and a half", unit)
	}
	seconds := count * secondsPerUnit[p.Next().Text]
	if seconds > maxSeconds {
		word.Fail("within is limited to 10,000 years; leave it out to set no bound")
	}
	return seconds
}

// RefuseTiming fails at a timing that is out of place, and says where it goes.
func (p *Parser) RefuseTiming(place string) {
	if p.atTiming() {
		p.Peek().Fail("in order and within go %s", place)
	}
}
