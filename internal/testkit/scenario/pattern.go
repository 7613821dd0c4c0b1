package scenario

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// outlines are main parts. Each letter is a node, and each chain links its nodes in turn.
var outlines = []string{
	"ab", "ab", "aba", "abc", "abc", "abc", "abca", "abca", "abca", "abc ac", "ab ac", "a",
	"abcd", "abcda", "ab ac ad", "abca cd",
}

// timedOutlines lean towards chains and rings. Only a path in time can link a node with itself.
var timedOutlines = []string{
	"aa", "aa", "aa", "aa ab", "ab", "ab", "aba", "abc", "abc", "abca", "abca", "ab ac", "abcd", "abcda",
}

// style is what a pattern leans towards.
type style int

const (
	mixed style = iota
	// inTime orders or bounds the times of named edges and of paths.
	inTime
	// anchored has a condition on its first node, and reads nothing of the edges but their links.
	anchored
)

// sketch is a pattern in the making.
type sketch struct {
	*builder
	style
	nodes []string // those of the main part
	named []string // its single edges that have an alias
	// room is how many more nodes, paths and named edges the pattern can take, as each multiplies the matches.
	room      int
	written   map[string]bool
	hasTiming bool
}

func (b *builder) match() {
	if b.matched {
		b.measureNodes()
		return
	}
	b.carried = nil
	step := "match " + b.pattern(b.someStyle(), true)
	if chance(b.rng, 10) {
		// An alias has the types that any of the patterns gives it, and nodes of several types do not compare.
		compares := len(b.dimensions()) == 1
		step = "match one = " + b.pattern(b.someStyle(), compares) +
			" or match other = " + b.pattern(b.someStyle(), compares)
	}
	if chance(b.rng, 8) && b.canIsolate() {
		step += " with isolated"
	}
	b.add("%s", step)
	b.endGraphStep()
	b.matched, b.chosen = true, true
	switch roll := b.rng.IntN(100); {
	case roll < 45:
		b.maybe(20, (*builder).deriveMeasure)
		b.reading = true
		b.maybe(85, (*builder).by)
		b.aggregate()
	case roll < 55:
		b.graphStep()
	}
}

func (b *builder) someStyle() style {
	if chance(b.rng, 45) && (b.onBaseEdges() || chance(b.rng, 25)) {
		return inTime
	}
	return mixed
}

// pattern draws until the types of the nodes and edges fit one another.
func (b *builder) pattern(style style, withWhere bool) string {
	for {
		s := &sketch{builder: b, style: style, room: 5, written: map[string]bool{}}
		if b.has(Sparse) && b.atKeys() {
			s.room = 7
		}
		if style == inTime {
			s.room++
		}
		text := s.mainPart() + s.otherParts()
		if style == inTime && s.named != nil && chance(b.rng, 60) {
			text, s.hasTiming = text+b.timing(), true
		}
		shape, err := b.Cube.Describe(b.text + " | match " + text)
		if err != nil || s.room < 0 || shape.Roles() == nil {
			continue
		}
		if withWhere {
			text += s.where(shape)
		}
		return text
	}
}

func (b *builder) atKeys() bool {
	return every(rolePlaces(b.shape), func(p place) bool { return p.Levels[0] == b.shape.Levels(p.Dimension)[0] })
}

// onBaseEdges tells whether the hyperedges are still the records, with their types, labels and times.
func (b *builder) onBaseEdges() bool { return !b.staged && !b.aggregated }

func (s *sketch) mainPart() string {
	var chains []string
	outline := pick(s.rng, outlines...)
	if s.style == inTime {
		outline = pick(s.rng, timedOutlines...)
	}
	for _, alias := range strings.Split("abcd", "") {
		if strings.Contains(outline, alias) {
			s.nodes, s.room = append(s.nodes, alias), s.room-1
		}
	}
	for chain := range strings.FieldsSeq(outline) {
		aliases := strings.Split(chain, "")
		text := s.node(aliases[0])
		for i, alias := range aliases[1:] {
			if alias == aliases[i] {
				text += s.path(true, "*2", "*3", "*..3", "*2..4", "*3..4") + s.node(alias)
				continue
			}
			text += s.element(true)
			if strings.Count(outline, alias) == 1 && chance(s.rng, 8) {
				s.nodes = filter(s.nodes, func(other string) bool { return other != alias })
				text += "()"
				continue
			}
			text += s.node(alias)
		}
		chains = append(chains, text)
	}
	return commas(chains)
}

func (s *sketch) otherParts() (text string) {
	for _, alias := range []string{"m", "n"} {
		if !chance(s.rng, 18) {
			continue
		}
		ends := sample(s.rng, s.nodes, 2)
		if len(ends) == 1 || chance(s.rng, 55) {
			ends = []string{ends[0], alias}
			s.room--
		}
		kind := pick(s.rng, "optional", "not")
		edge := s.unnamedElement()
		if kind == "optional" {
			edge = s.element(false)
		} else if chance(s.rng, 20) {
			edge = s.arrow("*..2" + s.pathTiming(s.style == inTime))
		}
		text += ", " + kind + " " + s.node(ends[0]) + edge + s.node(ends[1])
	}
	return text
}

// node gives an alias its type and conditions where it is first written.
func (s *sketch) node(alias string) string {
	if s.written[alias] {
		return "(" + alias + ")"
	}
	s.written[alias] = true
	text, p := alias, pick(s.rng, rolePlaces(s.shape)...)
	if len(s.dimensions()) > 1 && chance(s.rng, 40) {
		text += ":" + p.Dimension
	}
	level := pick(s.rng, s.reachable(p)...)
	values, measures := s.valuesOf(p.Dimension, level), s.memberMeasures(p.Held)
	roll := s.rng.IntN(100)
	if s.style == anchored && alias == "a" {
		roll = s.rng.IntN(8)
	}
	switch {
	case roll < 5:
		text += fmt.Sprintf(" {%s: '%s'}", level, pick(s.rng, values...))
	case roll < 15:
		text += " where " + level + " " + s.textComparison(values)
	// Each move of a network's member changes its measure, and so may change what matches.
	case measures != nil && (roll < 20 || roll < 40 && s.has(Sparse)):
		text += " where " + pick(s.rng, measures...) + pick(s.rng, " > 5", " <= 20", " != 3")
	}
	return "(" + text + ")"
}

// memberMeasures lists those that nodes have, which is only at their key.
func (b *builder) memberMeasures(held naive.Held) []string {
	d, _ := b.Cube.Dimension(held.Dimension)
	if !slices.Contains(held.Levels, d.Key) {
		return nil
	}
	return d.Measures
}

func (s *sketch) element(main bool) string {
	// The chance of a path, and that of a path or a named edge.
	odds := map[style][2]int{mixed: {8, 40}, inTime: {18, 90}, anchored: {30, 30}}[s.style]
	switch roll := s.rng.IntN(100); {
	case roll < odds[0]:
		return s.path(s.style == inTime && chance(s.rng, 90), "*1", "*1..2", "*1..2", "*2", "*..3", "*2..3", "*3")
	case roll < odds[1] && !s.staged && s.room > 0:
		alias := s.freshName("r")
		s.room--
		if main {
			s.named = append(s.named, alias)
		}
		return s.arrow(alias + s.edgeTypes() + s.edgeTest())
	}
	return s.unnamedElement()
}

func (s *sketch) path(timed bool, lengths ...string) string {
	s.room--
	if timed && s.has(Sparse) && s.atKeys() {
		lengths = append(lengths, "*3..5", "*2..5", "*4")
	}
	alias := pick(s.rng, "", s.freshName("p"))
	return s.arrow(alias + s.edgeTypes() + pick(s.rng, lengths...) + s.pathTiming(timed) + s.edgeTest())
}

func (s *sketch) pathTiming(timed bool) string {
	if !timed {
		return ""
	}
	return s.timing()
}

func (s *sketch) unnamedElement() string { return s.arrow(s.edgeTypes() + s.edgeTest()) }

func (s *sketch) arrow(inside string) string {
	if inside != "" {
		inside = "[" + strings.TrimSpace(inside) + "]"
	}
	return fmt.Sprintf(pick(s.rng, "-%s->", "-%s->", "-%s->", "-%s->", "<-%s-", "-%s-"), inside)
}

func (s *sketch) edgeTypes() string {
	if !s.onBaseEdges() || s.style == anchored || !chance(s.rng, 15*len(s.edges)) {
		return ""
	}
	var names []string
	for _, e := range sample(s.rng, s.edges, pick(s.rng, 1, 1, 2)) {
		names = append(names, e.Name)
	}
	return ":" + strings.Join(names, "|")
}

func (s *sketch) edgeTest() string {
	if s.staged || s.style == anchored || !chance(s.rng, 15) {
		return ""
	}
	test := s.anyTest([]func() string{s.measureTest, s.measureTest, s.labelTest})
	if test == "" {
		return ""
	}
	return " where " + test
}

// where tests the rows, whose shape is given.
func (s *sketch) where(shape naive.Shape) string {
	rows := *s.builder
	rows.shape = shape
	tests := []func() string{
		func() string { return s.nodeOrder(shape) },
		func() string { return s.nodeOrder(shape) },
		func() string { return s.nodeComparison(&rows) },
		func() string { return s.edgeComparison(&rows) },
		rows.measureTest,
		rows.labelTest,
	}
	var parts []string
	if s.style == inTime && (!s.hasTiming || chance(s.rng, 20)) {
		parts = append(parts, s.timesInWhere(&rows))
	}
	for range pick(s.rng, 0, 0, 1, 1, 2) {
		parts = append(parts, s.anyTest(tests))
	}
	parts = filter(parts, func(part string) bool { return part != "" })
	if parts == nil {
		return ""
	}
	return " where " + strings.Join(parts, " and ")
}

// twoAlike picks two nodes of the main part that have one type, the same.
func (s *sketch) twoAlike(shape naive.Shape) (pair []place) {
	for _, alias := range sample(s.rng, s.nodes, 2) {
		c, _ := shape.Column(alias)
		if len(c.Types) == 1 {
			pair = append(pair, place{c, c.Types[0]})
		}
	}
	if len(pair) < 2 || pair[0].Dimension != pair[1].Dimension {
		return nil
	}
	return pair
}

func (s *sketch) nodeOrder(shape naive.Shape) string {
	pair := s.twoAlike(shape)
	if pair == nil || len(pair[0].Levels) > 1 {
		return ""
	}
	return pair[0].column.Name + pick(s.rng, " < ", " < ", " > ") + pair[1].column.Name
}

func (s *sketch) nodeComparison(rows *builder) string {
	pair := s.twoAlike(rows.shape)
	if pair == nil {
		return ""
	}
	a, b := pair[0].column.Name, pair[1].column.Name
	level := pick(s.rng, rows.reachable(pair...)...)
	d, _ := s.Cube.Dimension(pair[0].Dimension)
	// With history, two edges between the same nodes would leave open whose time counts.
	if d.ValidFrom != "" || chance(s.rng, 25) {
		return a + "." + level + " " + s.textComparison(s.valuesOf(d.Name, level))
	}
	measures := s.memberMeasures(pair[0].Held)
	if measures != nil && chance(s.rng, 35) {
		return fmt.Sprintf("%s.%s %s %s.%[2]s", a, measures[0], pick(s.rng, "<", ">=", "> 2 *"), b)
	}
	return fmt.Sprintf("%s.%s %s %s.%[2]s", a, level, pick(s.rng, "=", "!=", "!=", "<"), b)
}

// edgeComparison compares a number of two named edges, such as their times.
func (s *sketch) edgeComparison(rows *builder) string {
	if len(s.named) < 2 {
		return ""
	}
	pair, numbers := sample(s.rng, s.named, 2), rows.exactMeasures()
	for _, column := range shuffled(s.rng, numbers) {
		name, ofFirst := strings.CutPrefix(column, pair[0]+"_")
		if ofFirst && slices.Contains(numbers, pair[1]+"_"+name) {
			return fmt.Sprintf("%s.%s %s %s.%[2]s", pair[0], name, pick(s.rng, "<", "<=", "!=", "="), pair[1])
		}
	}
	return ""
}
