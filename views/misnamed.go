package views

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/suggest"
)

// failOnLevel explains a name that is no role, label or time of the rows.
func (c *compiler) failOnLevel(rows *space, name *term) {
	head := name.head()
	_, isMeasure := rows.measure(head.text)
	switch {
	case isMeasure:
		head.fail("%s is a measure, not a level; to group by it, write derive band = bin(%[1]s, 10) | by band, or derive value = %[1]s | by value", head.text)
	case c.steps[c.at].word.is("paths") && rows.from == nil:
		head.fail("a condition of paths tests one end; the names here are %s, and a dice step before or after paths can test the rest", strings.Join(namesIn(rows), ", "))
	case rows.fixedBy != nil && rows.fixedBy.isGraphStep() && !rows.fixedBy.word.is("enrich") && c.wasRole(head):
		head.fail("%s gives rows of its own, without the role %s; the names here are %s", rows.fixedBy.word.text, head.text, strings.Join(namesIn(rows), ", "))
	case isWindowBound(head.text) && rows.window != nil:
		head.fail("rows stay in their windows through every step; leave %s out", head.text)
	case isWindowBound(head.text):
		head.fail("these rows are in no windows; put a step such as window 1d before this one")
	case c.find(rows.input, name) != nil || c.find(c.records.fields, name) != nil:
		head.fail("an earlier step has dropped %s; keep it there, move this step before it, or bring it back with drilldown", head.text)
	case head.is("Time") && c.records.members && c.records.timed:
		head.fail("members have no Time; to follow them through their history, write window 1y or asof '2020-03-15'")
	case head.is("Time") || c.schema.Dimension(head.text) != nil:
		head.fail("these rows have no %s; their columns are %s", head.text, strings.Join(columnNames(rows.columns()), ", "))
	case name.isBareName():
		c.failIfDroppedMeasure(head)
		c.failIfLevel(rows, head)
	}
	head.fail("unknown name %v; %s", head, suggest.Remedy(head.text, "names here", namesIn(rows)))
}

func (c *compiler) wasRole(word token) bool {
	at := fieldIndex(c.records.fields, word.text)
	return at >= 0 && c.records.fields[at].kind == roleField
}

// failOnMeasure explains a name that is no measure of the rows.
func (c *compiler) failOnMeasure(rows *space, name *term) {
	head := name.head()
	c.failIfMembersMeasure(rows.fields, name)
	targets := c.find(rows.input, name)
	switch {
	case targets != nil && rows.input[targets[0].field].kind == timeField:
		head.fail("%s is a time, not a measure; for the first or the last, write top 1 by time asc or top 1 by time", head.text)
	case targets != nil && targets[0].level.IsEnriched() && name.owner.is(rows.input[targets[0].field].name) && !rows.input[targets[0].field].list:
		head.fail("%s is a level here, not a number; group on it with by %s.%[1]s", name.word.text, head.text)
	case targets != nil && targets[0].level.IsEnriched():
		head.fail("only the node of a single role has one number; write it like caller.%s, or use measure for a row for each node", name.word.text)
	case targets != nil || !name.isBareName():
		head.fail("expected a measure; to count nodes or labels, write distinct(role) over many rows, or size(role) within one")
	}
	c.failIfDroppedMeasure(head)
	if head.is("distance") && rows.fixedBy != nil && rows.fixedBy.word.is("paths") && rows.fixedBy.argument == nil {
		head.fail("paths gives a distance only with a weight; use hops, or write paths weight = min(measure)")
	}
	if remedy := foreignRemedy(foreignWords, head); remedy != "" {
		head.fail("unknown measure %v; %s", head, remedy)
	}
	head.fail("unknown measure %v; %s", head, suggest.Remedy(head.text, "measures", rows.measureNames()))
}

func (c *compiler) failIfDroppedMeasure(word token) {
	if slices.ContainsFunc(c.records.measures, func(m measure) bool { return m.name == word.text }) {
		word.fail("an earlier step has dropped the measure %s; move this step before it, or name a column that it gives", word.text)
	}
}

// failIfMembersMeasure explains Phone.bill and caller.bill.
func (c *compiler) failIfMembersMeasure(fields []field, name *term) {
	for _, f := range fields {
		for _, part := range f.types() {
			switch d := part.Dimension; {
			case d == nil || !name.owner.is(f.name) && !name.owner.is(d.Name) || !slices.Contains(d.Measures, name.word.text):
			case c.records.word.is(d.Name):
				name.owner.fail("%s is a measure of these rows; write %[1]s alone", name.word.text)
			default:
				name.word.fail("%s is a measure of the members; start the query from %s, or make it a level with derive band = bin(%[2]s.%[1]s, 10)",
					name.word.text, d.Name)
			}
		}
	}
}

func failIfAll(name *term) {
	if strings.EqualFold(name.word.text, "all") {
		name.word.fail("to climb to All, write slice %s, or leave it out of by", name.owner.text)
	}
}

func (c *compiler) failIfLevel(rows *space, word token) {
	for _, f := range rows.fields {
		for _, part := range f.parts {
			if part.Dimension != nil && slices.Contains(namesOfLevels(c.levels(part.Dimension)), word.text) {
				word.fail("say whose level %v is; write %s.%s", word, part.Dimension.Name, word.text)
			}
		}
	}
}

func namesIn(rows *space) []string {
	var names []string
	for _, f := range rows.fields {
		if f.kind == timeField {
			names = append(names, "Time")
			continue
		}
		names = append(names, f.name)
		for _, part := range f.parts {
			if part.Dimension != nil {
				names = append(names, part.Dimension.Name)
			}
		}
	}
	slices.Sort(names)
	return append(slices.Compact(names), rows.measureNames()...)
}
