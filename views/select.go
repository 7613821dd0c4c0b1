package views

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

func (c *compiler) project(s *step) {
	c.changeMeasures(func(rows *space) {
		var kept []measure
		var named []string
		for _, name := range s.names {
			m, found := rows.measure(name.word.text)
			at := fieldIndex(rows.fields, name.word.text)
			switch {
			case slices.Contains(named, name.word.text):
				name.word.fail("%v is named twice; keep one", name.word)
			case found && name.isBareName():
				kept = append(kept, m)
			case at >= 0 && !rows.fields[at].measured:
				name.word.fail("project names only measures, and %s stays as it is; leave it out, or choose such columns with by", name.word.text)
			case at < 0 || !name.isBareName():
				name.head().fail("project keeps measures, and %v is not one; %s", name.head(), suggest.Remedy(name.head().text, "measures", rows.measureNames()))
			}
			named = append(named, name.word.text)
		}
		rows.measures = kept
		rows.keepFields(func(f field) bool { return !f.measured || slices.Contains(named, f.name) })
	})
}

func (c *compiler) sort(s *step) {
	for _, order := range s.order {
		requireColumn(c.current().columns(), order.name)
	}
	c.order, c.sortsByWindow = s.order, false
}

func (c *compiler) top(s *step) {
	rows := c.flatten(*c.current())
	per := c.putFirst(&rows, s.names)
	bounds := rows.window.bounds()
	columns := slices.Concat(bounds, rows.keys(), rows.measureValues())
	top := &plan.Top{From: rows.feed(columns), Partition: len(bounds) + per, N: s.count, Formats: make([]plan.Format, len(columns))}
	for i, f := range rows.fields {
		top.Formats[len(bounds)+i] = f.format()
	}
	shown := rows.columns()
	by := shown[requireColumn(shown, s.order[0].name)].Value.String()
	top.By = plan.SortKey{
		Column:     slices.IndexFunc(columns, func(column plan.Expr) bool { return column.String() == by }),
		Descending: s.order[0].descending,
	}

	columns = inputs(top.Types())
	firstMeasure := len(bounds) + len(rows.fields)
	kept := c.reading(&rows, top, columns[:len(bounds)], columns[len(bounds):firstMeasure], columns[firstMeasure:])
	if per > 0 {
		kept.sortFields()
	}
	if c.aggregates != nil {
		c.merged, c.narrowed = &kept, true
	} else {
		c.climbByEdges(&kept, rows.fields)
		if rows.ownTime != nil {
			c.keepOwnTime(&kept)
		}
		joinedBy := c.rows.fixedBy
		if c.restart(kept); joinedBy != nil && joinedBy.word.is("across") {
			c.rows.fixedBy = joinedBy
		}
	}
	if c.rowsChosenBy == nil {
		c.rowsChosenBy = s
	}
	c.order, c.sortsByWindow = nil, true
	for _, name := range s.names {
		c.order = append(c.order, ordering{name: name})
	}
	c.order = append(c.order, s.order...)
}

// putFirst moves the fields that some columns show to the front, and counts them.
func (c *compiler) putFirst(rows *space, names []*term) (count int) {
	shown := rows.columns()
	rows.fields = slices.Clone(rows.fields)
	for _, name := range names {
		at := fieldIndex(rows.fields, shown[requireColumn(shown, name)].Name)
		switch {
		case at < 0:
			name.word.fail("per takes roles, labels and levels of time; windows are apart already, and a measure needs by first")
		case at >= count:
			f := rows.fields[at]
			rows.fields, count = slices.Insert(slices.Delete(rows.fields, at, at+1), count, f), count+1
		}
	}
	return count
}
