package scope

import (
	"cmp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// failOnLevel explains a name that is no role, label or time of the rows.
func (sc *Scope) failOnLevel(rows *relation.Rows, name *syntax.Term) {
	head := name.Head()
	here := strings.Join(namesIn(rows), ", ")
	switch {
	case rows.HasMeasure(head.Text):
		head.Fail("%s is a measure, not a level; "+
			"to group by it, write derive band = bin(%[1]s, 10) | by band, or derive value = %[1]s | by value", head.Text)
	case sc.picksEnd(rows):
		sc.failIfLevel(rows, head)
		head.Fail("a condition of paths tests one end; "+
			"the names here are %s, and a dice step before or after paths can test the rest", here)
	case sc.picksSeeds(rows):
		sc.failIfLevel(rows, head)
		head.Fail("a condition after from tests one node; "+
			"the names here are %s, and a dice step before this one can test the edges", here)
	case fromGraph(rows) && sc.wasRole(head):
		head.Fail("%s gives rows of its own, without the role %s; the names here are %s",
			rows.FixedBy.Word.Text, head.Text, here)
	case slices.Contains(sc.EdgeAliases, head.Text) && rows.FixedBy.Is("match"):
		head.Fail("%s is an edge; name its time, a label or a measure, as in %[1]s.time", head.Text)
	case relation.IsWindowBound(head.Text) && rows.Window != nil:
		head.Fail("rows stay in their windows through every step; leave %s out", head.Text)
	case relation.IsWindowBound(head.Text):
		head.Fail("these rows are in no windows; put a step such as window 1d before this one")
	case sc.Find(rows.Input, name) != nil || sc.Find(sc.Records.Fields, name) != nil:
		sc.failIfDroppedByGraph(rows, name)
		head.Fail("an earlier step has dropped %s; keep it there, move this step before it, or bring it back with drilldown",
			head.Text)
	case head.Is("Time") && sc.Records.Members && sc.Records.Timed:
		head.Fail("members have no Time; to follow them through their history, write window 1y or asof '2020-03-15'")
	case head.Is("Time") || sc.Schema.Dimension(head.Text) != nil:
		head.Fail("these rows have no %s; their columns are %s",
			head.Text, strings.Join(relation.ColumnNames(rows.Columns()), ", "))
	case name.IsBareName():
		sc.failIfDroppedMeasure(rows, head)
		sc.failIfLevel(rows, head)
	}
	head.Fail("unknown name %v; %s", head, suggest.Remedy(head.Text, "names here", namesIn(rows)))
}

// picksEnd reports whether the rows are the nodes that a condition of paths tests.
func (sc *Scope) picksEnd(rows *relation.Rows) bool {
	return sc.Cursor.Steps[sc.Cursor.At].Is("paths") && rows.From == nil
}

// picksSeeds reports whether the rows are the nodes that the from of a graph function tests.
func (sc *Scope) picksSeeds(rows *relation.Rows) bool {
	return sc.Cursor.Steps[sc.Cursor.At].Is("measure", "enrich") && rows.From == nil
}

// fromGraph reports whether the rows are a graph's own, and no longer those that it was made of.
func fromGraph(rows *relation.Rows) bool {
	return rows.FixedBy.IsGraphStep() && !rows.FixedBy.Is("enrich")
}

// failIfDroppedByGraph explains a label or time that no step was told to drop,
// so that the user would look for such a step in vain.
func (sc *Scope) failIfDroppedByGraph(rows *relation.Rows, name *syntax.Term) {
	step := rows.FixedBy
	if !step.IsGraphStep() || sc.Find(rows.Input, name) != nil {
		return
	}
	f := sc.Records.Fields[sc.Find(sc.Records.Fields, name)[0].Field]
	if f.IsRole() {
		return
	}
	example := f.Name
	head := name.Head()
	if f.IsTime() {
		example = "Time.day"
	}
	remedy := "for a graph of each, keep it beside the nodes before that step, as in by Phone.id, " + example
	if step.Is("match") {
		remedy = "a named edge brings its own, as (a)-[e]->(b) does e.time; " + remedy
	}
	head.Fail("the rows of %s have no %s; %s", step.Word.Text, head.Text, remedy)
}

// failIfLostToGraph explains a level of enrich, or along a path, that a graph's nodes do not hold.
func (sc *Scope) failIfLostToGraph(rows *relation.Rows, t Target) {
	word, role := t.Name.Word, rows.Fields[t.Field].Name
	switch {
	case sc.picksEnd(rows) && sc.Levels.IsPathLevel(word.Text):
		word.Fail("a level that is found along a path cannot pick an end; test it after paths, as in dice %s.%s = 'X'",
			role, word.Text)
	case rows.From == nil || fromGraph(rows):
		word.Fail("the nodes of this graph do not carry the level %s; keep it with climb %s.%[1]s before the graph step",
			word.Text, t.Part.Dimension.Name)
	}
}

func (sc *Scope) wasRole(word syntax.Token) bool {
	at := relation.FieldIndex(sc.Records.Fields, word.Text)
	return at >= 0 && sc.Records.Fields[at].IsRole()
}

// FailOnMeasure explains a name that is no measure of the rows.
func (sc *Scope) FailOnMeasure(rows *relation.Rows, name *syntax.Term) {
	head := name.Head()
	sc.failIfMembersMeasure(rows.Fields, name)
	targets := sc.Find(rows.Input, name)
	if targets != nil {
		failIfTimeOrEnriched(rows.Input[targets[0].Field], targets[0])
	}
	if targets != nil || !name.IsBareName() {
		head.Fail("expected a measure; to count nodes or labels, write distinct(role) over many rows, " +
			"or size(role) within one")
	}
	sc.failIfDroppedMeasure(rows, head)
	if head.Is("distance") && rows.FixedBy.Is("paths") && rows.FixedBy.Argument == nil {
		head.Fail("paths gives a distance only with a weight; use hops, or write paths weight = min(measure)")
	}
	nearest := suggest.Remedy(head.Text, "measures", rows.MeasureNames())
	head.Fail("unknown measure %v; %s", head, cmp.Or(syntax.ForeignRemedy(syntax.ForeignWords, head), nearest))
}

// failIfTimeOrEnriched explains the fields that look as if they were numbers.
func failIfTimeOrEnriched(f relation.Field, t Target) {
	head, level := t.Name.Head(), t.Name.Word.Text
	switch {
	case f.IsTime():
		head.Fail("%s is a time, not a measure; for the first or the last, write top 1 by time asc or top 1 by time",
			head.Text)
	case t.Level.IsEnriched() && t.Name.Owner.Is(f.Name) && !f.List:
		head.Fail("%s is a level here, not a number; group on it with by %s.%[1]s", level, head.Text)
	case t.Level.IsEnriched():
		head.Fail("only the node of a single role has one number; "+
			"write it like caller.%s, or use measure for a row for each node", level)
	}
}

func (sc *Scope) failIfDroppedMeasure(rows *relation.Rows, word syntax.Token) {
	switch {
	case !slices.ContainsFunc(sc.Records.Measures, func(m relation.Measure) bool { return m.Name == word.Text }):
	case rows.FixedBy.Is("match") && !sc.Records.Members:
		word.Fail("a match has measures only from its named edges; name one, as in (a)-[e]->(b), and write e.%s", word.Text)
	default:
		word.Fail("an earlier step has dropped the measure %s; move this step before it, or name a column that it gives",
			word.Text)
	}
}

// failIfMembersMeasure explains Phone.bill and caller.bill.
func (sc *Scope) failIfMembersMeasure(fields []relation.Field, name *syntax.Term) {
	for _, f := range fields {
		for _, part := range f.Types() {
			d := part.Dimension
			isOwner := d != nil && (name.Owner.Is(f.Name) || name.Owner.Is(d.Name))
			if !isOwner || !slices.Contains(d.Measures, name.Word.Text) {
				continue
			}
			if sc.Records.Word.Is(d.Name) {
				name.Owner.Fail("%s is a measure of these rows; write %[1]s alone", name.Word.Text)
			}
			name.Word.Fail("%s is a measure of the members; "+
				"start the query from %s, or make it a level with derive band = bin(%[2]s.%[1]s, 10)", name.Word.Text, d.Name)
		}
	}
}

func failIfAll(name *syntax.Term) {
	if strings.EqualFold(name.Word.Text, "all") {
		name.Word.Fail("to climb to All, write slice %s, or leave it out of by", name.Owner.Text)
	}
}

func (sc *Scope) failIfLevel(rows *relation.Rows, word syntax.Token) {
	for _, f := range rows.Fields {
		for _, part := range f.Parts {
			if part.Dimension != nil && slices.Contains(sc.Levels.allNames(part.Dimension), word.Text) {
				word.Fail("say whose level %v is; write %s.%s", word, part.Dimension.Name, word.Text)
			}
		}
	}
}

func namesIn(rows *relation.Rows) []string {
	var names []string
	for _, f := range rows.Fields {
		if f.IsTime() {
			names = append(names, "Time")
			continue
		}
		names = append(names, f.Name)
		for _, part := range f.Parts {
			if part.Dimension != nil {
				names = append(names, part.Dimension.Name)
			}
		}
	}
	slices.Sort(names)
	return append(slices.Compact(names), rows.MeasureNames()...)
}
