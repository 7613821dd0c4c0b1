package scaffold

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

// Draft is the text of a cube file.
type Draft struct {
	Text []byte
	// Summary has a line for each type, and Views names the views.
	Summary, Views []string
}

type cube struct {
	// names holds the dimensions, edge types and views.
	names      scope
	dimensions []*dimension
	edges      []*edge
}

type view struct{ name, query, comment string }

// Write drafts a cube. Each source's Name is written as its file.
func Write(samples []*ingest.Sample) (Draft, error) {
	c := &cube{names: scope{}}
	var kinds []*ingest.Sample
	for _, s := range samples {
		if s.Records == 0 {
			return Draft{}, fmt.Errorf("%s has no records to learn from; leave it out, or put some in it", s.Source.Name)
		}
		kinds = append(kinds, splitKinds(s)...)
	}
	tables := newTables(kinds)
	var ofEdges []*table
	for _, t := range tables {
		if t.holdsMembers(tables) {
			c.addDimension(t)
		} else {
			ofEdges = append(ofEdges, t)
		}
	}
	described := slices.Clone(c.dimensions)
	for _, t := range ofEdges {
		if !c.addEdge(t, t.stem, t.columns) {
			return Draft{}, fmt.Errorf(
				"no field of %s looks like nodes, such as ids or names; leave it out, or write its part of the cube file yourself",
				t.sources[0].Name)
		}
	}
	// A member's list is no level, since it does not nest, but it makes edges.
	for _, d := range described {
		d.unused = slices.DeleteFunc(d.unused, func(list *column) bool {
			return list.list && list.filled == len(list.rows) &&
				c.addEdge(d.table, slices.Concat(words(d.name), list.words), []*column{d.key.column, list})
		})
	}
	if err := c.checkTimes(); err != nil {
		return Draft{}, err
	}
	views := c.views()
	draft := Draft{Text: c.render(views), Summary: c.summary()}
	for _, v := range views {
		draft.Views = append(draft.Views, v.name)
	}
	return draft, nil
}

func (c *cube) checkTimes() (err error) {
	for _, d := range c.dimensions {
		if d.since != nil {
			err = cmp.Or(err, d.table.checkTime(d.since))
		}
	}
	for _, e := range c.edges {
		if e.time != nil {
			err = cmp.Or(err, e.table.checkTime(e.time))
		}
	}
	return err
}

// checkTime stops a draft that would reject most records. Only tables have their dates respelled.
func (t *table) checkTime(c *column) error {
	if t.isTable || t.sources[0].TimeFormat != "" {
		return nil
	}
	count, first := c.unreadable(
		func(text []byte) bool { _, err := graphoid.ParseInstant(text, time.UTC); return err == nil })
	if 2*count <= c.filled {
		return nil
	}
	return fmt.Errorf("%s: field %q is %q, which outside a table needs its format named; set time_format, such as %q",
		t.sources[0].Name, c.path, first, "%d/%m/%Y %H:%M")
}

func (c *cube) views() []view {
	if len(c.edges) == 0 {
		return c.memberViews(c.dimensions[0])
	}
	// The richest edge type shows the most.
	e := slices.MaxFunc(c.edges, func(a, b *edge) int {
		return count(a.time != nil) + count(a.measures != nil) - count(b.time != nil) - count(b.measures != nil)
	})
	taken := scope{}
	for _, f := range e.fields() {
		taken[f.name] = true
	}
	prefix, records := strings.Join(words(e.name), "_"), taken.unique("records", "")
	by, named := e.roles[0].name, e.roles[0].name
	at := slices.IndexFunc(e.roles, func(r role) bool { return r.dimension.levels != nil })
	if at >= 0 {
		named = e.roles[at].dimension.coarseLevel().name
		by = e.roles[at].name + "." + named
	} else if e.labels != nil {
		by, named = e.labels[0].name, e.labels[0].name
	}
	if e.time != nil && !taken["day"] {
		by += ", Time.day"
	}
	totals := fmt.Sprintf("%s | by %s | aggregate %s = count()", e.name, by, records)
	if e.measures != nil {
		totals += fmt.Sprintf(", avg(%s)", e.measures[0].name)
	}
	views := []view{{c.names.unique(prefix+"_by_"+named, "view"), totals, "A roll-up."}}
	linked := slices.DeleteFunc(slices.Clone(e.roles), func(r role) bool { return r.dimension != e.roles[0].dimension })
	if len(linked) == 1 && !linked[0].many {
		last := e.roles[len(e.roles)-1].name
		top := fmt.Sprintf("%s | by %s | aggregate %s = count() | top 10 by %[3]s", e.name, last, records)
		return append(views, view{c.names.unique("top_"+last, "view"), top, "The busiest nodes."})
	}
	var roles []string
	for _, r := range linked {
		roles = append(roles, r.name)
	}
	rank := fmt.Sprintf("%s | by %s | measure %s = pagerank(weight = count()) | top 10 by %[3]s",
		e.name, strings.Join(roles, ", "), taken.unique("rank", ""))
	return append(views, view{c.names.unique(prefix+"_rank", "view"), rank, "A graph measure."})
}

func (c *cube) memberViews(d *dimension) []view {
	prefix := strings.Join(words(d.name), "_")
	by := d.key.name
	level := d.coarseLevel()
	if level != nil {
		by = level.name
	}
	rollUp := fmt.Sprintf("%s | by %[1]s.%s | aggregate count()", d.name, by)
	return []view{
		{c.names.unique(prefix+"_by_"+by, "view"), rollUp, "A roll-up."},
		{c.names.unique(prefix+"_count", "view"), d.name + " | aggregate count()", "A total."},
	}
}

func (e *edge) fields() (fields []field) {
	for _, r := range e.roles {
		fields = append(fields, r.field)
	}
	return slices.Concat(fields, e.labels, e.measures)
}

func (c *cube) summary() (lines []string) {
	for _, d := range c.dimensions {
		line := "dimension " + d.name
		if d.levels != nil {
			line += ", with the levels " + strings.Join(namesOf(d.levels), ", ")
		}
		lines = append(append(lines, line), rejectedValues(d.measures)...)
	}
	for _, e := range c.edges {
		var roles []string
		for _, r := range e.roles {
			roles = append(roles, fmt.Sprintf("%s (%s)", r.name, r.dimension.name))
		}
		lines = append(lines, fmt.Sprintf("edge type %s, with the roles %s", e.name, strings.Join(roles, ", ")))
		lines = append(lines, e.warnings()...)
	}
	return lines
}

// warnings names what a user would not expect, and might not look for in the draft.
func (e *edge) warnings() (lines []string) {
	for _, c := range e.table.columns {
		if e.time != nil && !c.time && slices.Equal(c.words, []string{"time"}) {
			lines = append(lines, fmt.Sprintf("  its time is %q alone; "+
				"to add the time of day from %q, join the two columns in the file", e.time.path, c.path))
		}
		if e.time == nil && c.mayBeTime() {
			lines = append(lines, fmt.Sprintf("  %q is not its time, since %q is in no known spelling; "+
				"to use it, add --time-format", c.path, c.example()))
		}
	}
	lines = append(lines, rejectedValues(e.measures)...)
	if len(e.table.columns) == 2 && len(e.roles) == 2 && e.roles[0].dimension == e.roles[1].dimension &&
		!e.roles[0].roleNamed() && e.roles[0].subject() != e.roles[1].subject() {
		lines = append(lines, "  the first line was taken as a header; if it is a link, add --columns source,target")
	}
	return lines
}

func rejectedValues(measures []field) (lines []string) {
	for _, m := range measures {
		if m.nonNumbers > 0 {
			lines = append(lines, fmt.Sprintf("  records of the sample that will be rejected, since their %q is no number: "+
				"%d; leave those values blank, or take %s out of the measures", m.path, m.nonNumbers, m.name))
		}
	}
	return lines
}

func namesOf(fields []field) (names []string) {
	for _, f := range fields {
		names = append(names, f.name)
	}
	return names
}
