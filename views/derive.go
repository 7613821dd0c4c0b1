package views

import (
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

func (c *compiler) derive(s *step) {
	for _, a := range s.assignments {
		if a.name.kind == endToken {
			a.value.word.fail("this needs a name, as in derive minutes = duration / 60")
		}
		if a.value.path != nil {
			continue // The source has read it.
		}
		if a.value.isName() && c.readsNodes(a.value) {
			c.copyToLabel(a.name, a.value)
			continue
		}
		if a.value.call && (a.value.word.is("prefix") || a.value.word.is("bin") && len(a.value.arguments) > 0 && c.readsNodes(a.value.arguments[0].value)) {
			c.deriveLevel(a.name, a.value)
			continue
		}
		c.changeMeasures(func(rows *space) {
			requireNewColumn(rows, a.name)
			rows.measures = append(slices.Clip(rows.measures), measure{a.name.text, c.number(rows, a.value), true, countFactors(rows, a.value)})
		})
	}
}

// changeMeasures changes the current rows, and does so again whenever their aggregates are merged anew.
func (c *compiler) changeMeasures(change func(*space)) {
	change(c.current())
	if c.aggregates != nil {
		c.afterMerge = append(c.afterMerge, change)
	}
}

func requireNewColumn(rows *space, name token) {
	if slices.Contains(columnNames(rows.columns()), name.text) || isWindowBound(name.text) {
		name.fail("there is already a column %v; choose another name", name)
	}
}

// readsNodes reports whether a term is a level, a member's measure or a label.
func (c *compiler) readsNodes(first *term) bool {
	if !first.isName() {
		return false
	}
	if _, isNumber := c.current().nodeNumbers[first.owner.text+"."+first.word.text]; isNumber || memberMeasure(c.current(), first) != nil {
		return false
	}
	return !first.isBareName() || fieldIndex(c.current().fields, first.word.text) >= 0
}

// copyToLabel makes a label of a role's node, so that each of its values has a graph of its own.
func (c *compiler) copyToLabel(name token, level *term) {
	requireNewColumn(c.current(), name)
	c.single(c.current(), level)
	c.reopen()
	label := c.newLabel(name.text, c.single(&c.rows, level).parts...)
	c.rows.fields = append(slices.Clip(c.rows.fields), label)
}

func (c *compiler) deriveLevel(name token, call *term) {
	derivation := &plan.Derivation{Measure: -1}
	var subject *term
	if call.word.is("prefix") {
		arguments := positional(call, 2, "prefix(Phone.id, 3)")
		length, err := strconv.Atoi(arguments[1].word.text)
		if err != nil || length < 1 {
			arguments[1].word.fail("a prefix has a whole number of characters, 1 or more")
		}
		subject, derivation.Prefix = arguments[0], length
	} else {
		subject, derivation.Bins = readBins(call)
	}
	if !subject.isName() {
		subject.word.fail("prefix reads a level or a label, as in prefix(Phone.id, 3)")
	}
	level := plan.Level{Name: name.text, Derived: derivation}
	if subject.isBareName() {
		c.deriveLabel(name, subject, level)
		return
	}
	dimension := c.schema.Dimension(subject.owner.text)
	if dimension == nil {
		subject.owner.fail("a derived level belongs to a dimension; write the dimension's name before the dot")
	}
	level.Base, derivation.Measure = slices.Index(dimension.Levels(), subject.word.text), slices.Index(dimension.Measures, subject.word.text)
	switch {
	case c.enrichedOver[dimension.Name+"."+subject.word.text] != nil:
		subject.word.fail("no level can be derived from one that enrich gives; bin it there, as in enrich %s = bin(degree(), 10)", subject.word.text)
	case level.Base < 0 && derivation.Measure < 0:
		known := slices.Concat(dimension.Levels(), dimension.Measures)
		subject.word.fail("%s declares no level or measure %v; %s", dimension.Name, subject.word, suggest.Remedy(subject.word.text, "names", known))
	case slices.Contains(namesOfLevels(c.levels(dimension)), name.text):
		name.fail("%s already has a level %v; choose another name", dimension.Name, name)
	}
	level.Base = max(level.Base, 0)
	c.derivedLevels[dimension.Name] = append(c.derivedLevels[dimension.Name], level)
}

func (c *compiler) deriveLabel(name token, subject *term, level plan.Level) {
	requireNewColumn(c.current(), name)
	c.reopen()
	if _, isMeasure := c.rows.measure(subject.word.text); isMeasure {
		subject.word.fail("prefix reads a level or a label; for a measure, write bin(%s, 10)", subject.word.text)
	}
	label := c.rows.fields[c.resolve(&c.rows, subject)[0].field]
	if label.kind != labelField || label.value().Type() != plan.PlainSet {
		subject.word.fail("expected a label at one level; for a role, name its dimension's level, as in Phone.id")
	}
	text := bottomPart(label.value(), nil, nil)
	text.Levels = []plan.Level{level}
	derived := bottomPart(plan.Nodes{Parts: []plan.Part{text}, Width: 1}, nil, nil)
	c.rows.fields = append(slices.Clip(c.rows.fields), c.newLabel(name.text, derived))
	requireSmall(name, derived.Source)
}

func readBins(call *term) (subject *term, bins plan.Bins) {
	arguments := positional(call, -2, "bin(x, width) or bin(x, bound, bound, ...)")
	if len(arguments) > maxValueParts {
		call.word.fail("bin takes fewer than %d bounds; for even bins, give their width alone", maxValueParts)
	}
	for i, argument := range arguments[1:] {
		if bins = append(bins, literalNumber(argument)); i > 0 && bins[i].Compare(bins[i-1]) <= 0 {
			argument.word.fail("the bounds of bins must rise; list them from the lowest up")
		}
	}
	if len(bins) == 1 && bins[0].Compare(graphoid.Int(0)) <= 0 {
		arguments[1].word.fail("the width of a bin must be above 0, as in bin(duration, 10)")
	}
	return arguments[0], bins
}

func literalNumber(t *term) graphoid.Number {
	if !t.isLiteral() {
		t.word.fail("expected a fixed number, found %v; write one such as 10 or 0.5", t.word)
	}
	n, err := graphoid.ParseNumber([]byte(t.word.text))
	if err != nil {
		t.word.fail("%v is %v; write one such as 10 or 0.5", t.word, err)
	}
	return n
}

// number compiles arithmetic over a row's measures.
func (c *compiler) number(rows *space, t *term) plan.Expr {
	rows = c.atNamedEdges(rows, t)
	switch {
	case t.isLiteral():
		return plan.Constant{Of: plan.NumberType, Number: literalNumber(t)}
	case t.isOperation("-") && len(t.operands) == 1:
		return requireSmall(t.word, arithmetic(plan.Whole(0), '-', c.number(rows, t.operands[0])))
	case t.isOperation("+", "-", "*", "/"):
		return requireSmall(t.word, arithmetic(c.number(rows, t.operands[0]), t.word.text[0], c.number(rows, t.operands[1])))
	case t.call && t.word.is("size"):
		return c.nodeCount(rows, t)
	case t.call && t.word.is("bin"):
		subject, bins := readBins(t)
		return requireSmall(t.word, plan.Bin{Of: c.number(rows, subject), Bins: bins})
	case t.call && slices.Contains(aggregateFunctions, t.word.text):
		t.word.fail("an aggregate cannot stand here; name it in an aggregate step, then use the name")
	case t.call:
		failIfGraphFunction(t.word)
		t.word.fail("%v gives no number here; %s", t.word, suggest.Remedy(t.word.text, "functions", []string{"size", "bin"}))
	case !t.isName():
		t.word.fail("expected a number, but this is a condition; test it in a dice step")
	}
	if number, found := rows.nodeNumbers[t.owner.text+"."+t.word.text]; found {
		return number
	}
	if number := memberMeasure(rows, t); number != nil {
		c.warnOfAmbiguity(rows.input[fieldIndex(rows.input, t.owner.text)], t.word.text)
		return number
	}
	m, found := rows.measure(t.word.text)
	if !found || !t.isBareName() {
		c.failOnMeasure(rows, t)
	}
	c.spend(countParts(m.value))
	return m.value
}

func (c *compiler) nodeCount(rows *space, call *term) plan.Expr {
	fields := rows.fields
	if len(call.arguments) > 0 {
		name := positional(call, 1, "size(role), or size() for the whole hyperedge")[0]
		if !name.isBareName() {
			name.head().fail("size counts a role's nodes at their current level; write size(role) or size()")
		}
		fields = nil
		for _, t := range c.resolve(rows, name) {
			f := rows.fields[t.field]
			f.parts = slices.DeleteFunc(slices.Clone(f.parts), func(part plan.Part) bool { return part.Dimension != t.part.Dimension })
			f.ready = nil
			fields = append(fields, f)
		}
	}
	return plan.Apply{Function: plan.Size, Of: unite(call.word, fields).value()}
}
