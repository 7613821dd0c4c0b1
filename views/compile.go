package views

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// compiler follows a query step by step.
//
// It merges rows as late as it can. An aggregate step only notes its aggregates, so that a
// later regrouping changes the levels of the same base edges, and the plan merges them once.
type compiler struct {
	schema  *graphoid.Schema
	lattice *Lattice
	pass    *pass
	steps   []*step
	// at is the index of the step being compiled.
	at      int
	records records
	// derivedLevels holds, for each dimension, the levels that derive has added.
	derivedLevels map[string][]plan.Level
	// enrichedOver holds, by names such as Phone.rank, the levels of the graph that enrich measured.
	enrichedOver map[string][]plan.Level
	pathLevels   []pathLevel
	// edgeAliases are those of the match steps so far.
	edgeAliases []string
	takenParts  []takenPart

	// rows are the hyperedges that regrouping steps work on.
	rows space
	// aggregates, if there are any, merge rows. Their result then goes through afterMerge.
	aggregates []aggregate
	afterMerge []func(*space)
	// merged is that result, once a step has asked for it.
	merged *space
	// narrowed is set when a step has dropped rows of merged.
	narrowed bool

	// regrouped counts from the source, the last aggregate or the last graph step.
	regrouped, everRegrouped bool
	// rowsChosenBy is the first top, or condition on aggregates.
	rowsChosenBy *step
	order        []ordering
	// sortsByWindow puts windows before order.
	sortsByWindow bool
	windows       *graphoid.Windows
	// growing is set where the rows' windows grow, and openEnded where they can be ones that hold no record's time.
	growing, openEnded bool
	warnings           []string
}

func compile(schema *graphoid.Schema, lattice *Lattice, p *pass, query *pipeline) *compiler {
	for {
		steps := query.steps
		c := &compiler{schema: schema, lattice: lattice, pass: p, steps: steps, sortsByWindow: true}
		c.derivedLevels, c.enrichedOver = map[string][]plan.Level{}, map[string][]plan.Level{}
		c.readPathLevels()
		c.source(query.sources)
		if c.addPathLevels(0); c.firstStep("drillthrough") >= 0 {
			c.records.fields, c.records.measures = c.rows.fields, c.rows.measures
		}
		for ; c.at < len(steps) && len(c.steps) == len(steps); c.at++ {
			if c.apply(steps[c.at]); steps[c.at].makesRows() && !steps[c.at].word.is("match") && !steps[c.at].word.is("enrich") {
				c.addPathLevels(c.at + 1)
			}
		}
		if len(c.steps) == len(steps) {
			return c
		}
		// A drilldown has put a step further up, so start again. The query keeps that step,
		// since the other side of an across is compiled anew whenever the first one restarts.
		if query.steps = c.steps; len(c.steps) > maxSteps {
			steps[c.at-1].word.fail("drilling down through all the steps before this one makes more than %d; name the finer levels in them", maxSteps)
		}
	}
}

func (c *compiler) apply(s *step) {
	if c.edgeAliases != nil {
		s.rename(c.edgeColumn)
	}
	if regroup := regroupings[s.word.text]; regroup != nil {
		c.beginRegrouping(s)
		regroup(c, s)
		c.rows.sortFields()
		return
	}
	map[string]func(*step){
		"aggregate": c.aggregate, "dice": c.dice, "sdice": c.sdice, "derive": c.derive, "window": c.window,
		"measure": c.measure, "enrich": c.enrich, "paths": c.paths, "across": c.across, "top": c.top, "sort": c.sort, "project": c.project,
		"match": c.match, "motifs": c.motifs, "spanning_tree": c.spanningTree, "union": c.combine, "intersect": c.combine, "except": c.except,
		"drillthrough": c.drillthrough,
		"asof":         func(*step) {}, // The source has applied it.
	}[s.word.text](s)
}

// current returns the rows as the user would see them if the query ended here.
func (c *compiler) current() *space {
	if c.aggregates == nil {
		return &c.rows
	}
	if c.merged == nil {
		merged := c.mergeRows(&c.rows, c.aggregates)
		for _, change := range c.afterMerge {
			change(&merged)
		}
		c.merged = &merged
	}
	return c.merged
}

// reopen lets a step change the base edges under the aggregates.
// If some merged rows were dropped, only the edges behind the others go on.
func (c *compiler) reopen() {
	if c.narrowed {
		kept := c.flatten(*c.merged)
		c.rows.addGate(gate{
			keys:     c.rows.keys(),
			windowed: kept.window != nil,
			rows:     kept.feed(append(kept.window.bounds(), kept.keys()...)),
		})
	}
	c.merged, c.narrowed = nil, false
}

// restart makes the given rows the input of all later steps. The current step is what fixes their levels.
func (c *compiler) restart(rows space) {
	rows.input, rows.fixedBy = slices.Clone(rows.fields), c.steps[c.at]
	c.rows, c.aggregates, c.afterMerge, c.merged, c.narrowed = rows, nil, nil, nil, false
}

// settle ends the open aggregates: later steps read their rows.
func (c *compiler) settle() {
	if c.aggregates != nil {
		c.restart(*c.current())
	}
}

// finish puts the rows into a group, where a view can keep them, and describes the columns.
func (c *compiler) finish() *plan.Query {
	rows := c.hold(*c.current())
	query := &plan.Query{Result: rows.from.(*plan.Group), Columns: rows.columns(), Windows: c.windows, Warnings: c.warnings}
	if !rows.unique {
		query.Copies = rows.steps[0].(plan.Repeat).Count
	}
	var byWindow, byRest []plan.SortKey
	for i, column := range query.Columns {
		if slices.ContainsFunc(query.Columns[:i], func(other plan.Column) bool { return other.Name == column.Name }) {
			c.lastMention(column.Name).fail("two columns are named %q; drop one, or give the field or aggregate another name", column.Name)
		}
		if isWindowBound(column.Name) {
			byWindow = append(byWindow, plan.SortKey{Column: i})
		} else if column.Key {
			// This is also how top breaks ties.
			byRest = append(byRest, plan.SortKey{Column: i, NullsFirst: column.Value.Type() != plan.NumberType})
		}
	}
	var asked []plan.SortKey
	for _, order := range c.order {
		// A later step may have dropped the column.
		if at := columnIndex(query.Columns, order.name); at >= 0 {
			asked = append(asked, plan.SortKey{Column: at, Descending: order.descending})
		}
	}
	if c.sortsByWindow {
		query.Order = slices.Concat(byWindow, asked, byRest)
	} else {
		query.Order = slices.Concat(asked, byWindow, byRest)
	}
	return query
}

// lastMention finds the last step that names or defines a column.
func (c *compiler) lastMention(column string) token {
	found := c.records.word
	for _, s := range c.steps {
		for _, name := range s.names {
			if name.word.is(column) {
				found = name.word
			}
		}
		for _, a := range s.assignments {
			if a.name.is(column) {
				found = a.name
			}
		}
	}
	return found
}
