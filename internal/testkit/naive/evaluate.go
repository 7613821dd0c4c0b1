package naive

import (
	"slices"
	"time"
)

// Result is a query's answer.
type Result struct {
	Shape
	// Lines holds one JSON object for each row, in no set order.
	Lines []string
	// Tolerance is the relative error allowed in numbers that are not whole.
	Tolerance float64
}

// Query answers a query from scratch.
func (d *Data) Query(text string) (result Result, err error) {
	defer catchRefusal(&err)
	q := parse(text)
	t := d.run(q, d.windowedSources(q))
	result = Result{Shape: t.Shape, Tolerance: 1e-9}
	if t.pagerank {
		result.Tolerance = 1e-6
	}
	for _, r := range t.rows() {
		result.Lines = append(result.Lines, t.line(r.fact))
	}
	slices.Sort(result.Lines)
	return result, nil
}

// Describe checks a query and gives the shape of its rows.
func (c Cube) Describe(query string) (Shape, error) {
	empty, err := Load(c, nil)
	if err != nil {
		return Shape{}, err
	}
	result, err := empty.Query(query)
	return result.Shape, err
}

// withoutViews puts a view's query in the place of its name.
func (d *Data) withoutViews(q query) query {
	for range len(d.cube.Views) {
		if text, isView := d.cube.Views[q.sources[0]]; isView && len(q.sources) == 1 {
			view := parse(text)
			q = query{view.sources, slices.Concat(view.steps, q.steps)}
		}
	}
	return q
}

// maxSteps ends the rewriting of a drilldown that no earlier step can satisfy.
const maxSteps = 200

// windowedSources lists the sources that have a window step, on any side of the query's joins.
func (d *Data) windowedSources(q query) (sources []string) {
	q = d.withoutViews(q)
	for _, s := range q.steps {
		switch s.verb {
		case "window":
			sources = union(sources, q.sources)
		case "across":
			sources = union(sources, d.windowedSources(s.other))
		}
	}
	return sources
}

func (d *Data) run(q query, windowed []string) *table {
	q = d.withoutViews(q)
	q.steps = diceAsWhere(q.steps)
	if len(q.steps) > maxSteps {
		refuse("the query has too many steps, or a drilldown that cannot be met")
	}
	t := d.open(q)
	t.windowedSources = windowed
	early := earlyWindow(q.steps)
	if early >= 0 {
		t.window(q.steps[early])
	}
	for i, s := range q.steps {
		if i == early || i == 0 && s.verb == "asof" {
			continue
		}
		s = t.withEdgeColumns(s)
		if s.regroups() {
			t.beforeRegrouping(i, q.steps[i:])
		}
		if next, _ := find(q.steps[i:], func(s step) bool { return s.pushed == nil }); s.pushed != nil && next.seesGraphs() {
			t.byEveryRole()
		}
		if s.verb == "drilldown" {
			if at, pushed := t.pushDown(s); pushed != nil {
				steps := slices.Insert(slices.Clone(q.steps), at, step{verb: s.verb, pushed: pushed})
				return d.run(query{q.sources, steps}, windowed)
			}
		}
		t.apply(i, s)
		if s.regroups() {
			t.regrouped, t.everRegrouped = true, true
		}
	}
	return t
}

// regroups is false for a pushed drilldown, which changes levels but not how other steps are read.
func (s step) regroups() bool {
	verbs := []string{"by", "rollup", "climb", "drilldown", "slice", "delete", "undirected", "subsets"}
	return slices.Contains(verbs, s.verb) && s.pushed == nil
}

func (s step) seesGraphs() bool {
	return s.verb == "measure" || s.verb == "enrich" || s.verb == "paths" || s.verb == "match"
}

// beforeRegrouping decides whether the earlier aggregates merge again, or their rows become the input.
func (t *table) beforeRegrouping(index int, rest []step) {
	next, _ := find(rest, func(s step) bool { return !s.regroups() && s.pushed == nil })
	switch {
	case next.verb == "aggregate":
		t.readRows(index)
	case t.joined:
		refuse("after across, an aggregate must follow a regrouping at once")
	}
}

// readRows makes aggregated rows the input of what follows.
func (t *table) readRows(index int) {
	if t.aggregates != nil {
		t.barriers = append(t.barriers, barrier{index, t.Shape, false})
		t.startStage()
	}
}

func (t *table) apply(index int, s step) {
	switch s.verb {
	case "by":
		t.by(s.refs)
	case "rollup":
		t.setLevels(t.targets(s.refs), func(below, _ bool) bool { return !below })
	case "climb":
		t.setLevels(t.targets(s.refs), func(_, _ bool) bool { return true })
	case "drilldown":
		t.drilldown(s)
	case "slice", "delete":
		t.drop(s.refs, s.verb == "slice")
	case "undirected":
		t.undirected()
	case "subsets":
		t.barriers = append(t.barriers, barrier{index, t.Shape, true})
		t.subsets(s.n)
	case "aggregate":
		t.readRows(index)
		t.aggregate(s.items)
	case "dice":
		t.dice(s.condition)
	case "sdice":
		t.barriers = append(t.barriers, barrier{index, t.Shape, true})
		t.sdice(s.condition)
	case "measure":
		t.measureGraphs(index, s)
	case "enrich":
		t.enrich(index, s)
	case "paths":
		t.paths(index, s)
	case "match":
		t.match(index, s)
	case diceMatch:
		t.keepMatched(index, s)
	case "derive":
		t.derive(s.items)
	case "project":
		t.project(s.refs)
	case "top":
		t.top(s)
	case "sort":
		t.checkSort(s.refs)
	case "window":
		t.window(s)
	case "across":
		t.across(t.data.run(s.other, t.windowedSources), s.text)
	case "drillthrough":
		t.drillthrough()
	default:
		refuse("%s must come directly after the source", s.verb)
	}
}

func (d *Data) needTime(text string) time.Time {
	at, err := ParseTime(text, d.cube.Zone)
	if err != nil {
		refuse("%w", err)
	}
	return at
}
