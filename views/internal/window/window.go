package window

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "window",
		Parse:   parseWindow,
		Compile: windowStep,
		Example: "1d, window 7d every 1d or window all every 1d",
	})
	state.Define(state.Step{
		Name:    "asof",
		Parse:   parseAsof,
		Compile: func(*state.Query, *syntax.Step) {}, // The source has applied it.
		Example: "'2020-03-15'",
	})
}

func windowStep(q *state.Query, s *syntax.Step) {
	if s == q.Records.EarlyWindow {
		return
	}
	const maxOverlap = 10_000
	windows, r := s.Windows, q.Records
	windows.Zone = q.Schema.Zone
	switch {
	case q.Rows.Window != nil:
		s.Word.Fail("the rows are already in windows; keep one window step")
	case q.Rows.OwnTime == nil || q.Rows.FixedBy != nil && (r.Lasting || r.Timeless):
		s.Word.Fail("window reads the edges' own time, which is gone after %s; move it before that step",
			q.Rows.FixedBy.Word.Text)
	case windows.Overlap() > maxOverlap:
		s.Word.Fail("each edge would be in %d windows and the limit is %d; take a longer step, or `window all every ...`",
			windows.Overlap(), maxOverlap)
	case !r.Timed && !q.Pass.Ranges[windows].Timed:
		q.Warnings.Add(fmt.Sprintf("%s has no time, so there are no windows; declare one in the cube file", r.Word.Text))
	}
	q.Reopen()
	q.Windows.Sizes = &windows
	q.Rows.Window = newWindowing(q, windows, s.Growing)
	noteWindows(q, s, windows)
	if q.Rows.Window.TimeRange != nil {
		wanted := wantedWindows(q, s, windows)
		if wanted != plan.AllWindows {
			q.Rows.Window.Wanted = &wanted
		}
	}
	if r.Lasting {
		q.Rows.AddStep(plan.Unless(r.LastMoment, "<", r.Begin))
	}
}

func newWindowing(q *state.Query, windows graphoid.Windows, growing bool) *relation.Windowing {
	r := q.Records
	of := func(part plan.WindowPart, t plan.Expr) plan.Expr {
		return plan.WindowOf{Part: part, Of: t, Windows: windows}
	}
	open := r.SpanWindows()
	if !open && !growing && windows.Size == windows.Step {
		number := of(plan.LastWindow, q.Rows.OwnTime)
		return &relation.Windowing{Start: of(plan.WindowStart, number), End: of(plan.WindowEnd, number)}
	}
	// No row has these columns yet. They stand for the bounds in filters.
	start := plan.Input{Index: -1, Of: plan.TimeType}
	end := plan.Input{Index: -2, Of: plan.TimeType}
	w := &relation.Windowing{Start: start, End: end, Windows: windows, Growing: growing}
	w.First = of(plan.FirstWindow, q.Rows.OwnTime)
	switch {
	case r.Members:
		w.Last = of(plan.LastEndedWindow, plan.Apply{Function: plan.OrForever, Of: r.End})
	case growing:
		w.Last = plan.Moment(graphoid.Forever)
	case open:
		w.Last = of(plan.LastWindow, r.LastMoment)
	default:
		w.Last = of(plan.LastWindow, q.Rows.OwnTime)
	}
	if open || growing {
		setRange(q, w)
	}
	return w
}

// ApplyEarly applies a later window step now, unless that would change what a step before it does.
func ApplyEarly(q *state.Query, at int, reason string) {
	aggregated := false
	for _, s := range q.Steps[:at] {
		seesOtherRows := s.Is("top", "except", "across") || s.Patterns != nil || s.IsGraphStep()
		readsAggregates := aggregated && !s.Is("project") && !s.Regroups()
		if seesOtherRows || readsAggregates {
			q.Steps[at].Word.Fail("%s, so window must come before %s; move it up", reason, s.Word.Text)
		}
		aggregated = aggregated || s.Is("aggregate")
	}
	windowStep(q, q.Steps[at])
	q.Records.EarlyWindow = q.Steps[at]
}

// ApplyEarlyIfNeeded covers timeless edges among members with history. They climb through the
// versions at the end of each window, so they have to be in their windows before anything climbs.
func ApplyEarlyIfNeeded(q *state.Query) {
	at := q.FirstStep("window")
	hasHistory := func(f relation.Field) bool { return len(f.Parts) > 0 && f.Parts[0].At != nil }
	if at < 0 || !q.Records.Timeless || q.Records.Asof != nil || !slices.ContainsFunc(q.Rows.Fields, hasHistory) {
		return
	}
	ApplyEarly(q, at, "edges without a time climb window by window")

	// The columns that split a role by side go along as fields of their own, and are then put back.
	fields := q.Rows.Fields
	for _, f := range fields {
		for _, column := range f.BySide {
			q.Rows.AddFields(relation.Field{Parts: []plan.Part{relation.TextPart(column)}})
		}
	}
	q.Rows = holdWithTypes(q)
	split := q.Rows.Keys()[len(fields):]
	q.Rows.Fields = q.Rows.Fields[:len(fields)]
	q.Rows.Input = q.Rows.Fields
	for i, f := range fields {
		if f.BySide != nil {
			q.Rows.Fields[i].BySide = split[:len(f.BySide)]
			split = split[len(f.BySide):]
		}
	}
}

// holdWithTypes takes the edges' types along only if a pattern names one, so that other views keep their cuboids.
func holdWithTypes(q *state.Query) relation.Rows {
	rows := q.Rows
	if rows.EdgeType == nil || !slices.ContainsFunc(q.Steps, (*syntax.Step).NamesEdgeType) {
		return q.Merger.Hold(rows)
	}
	measures := len(rows.Measures)
	rows.Measures = append(slices.Clip(rows.Measures), relation.Measure{Value: rows.EdgeType})
	held := q.Merger.Hold(rows)
	held.EdgeType = held.Measures[measures].Value
	held.Measures = held.Measures[:measures:measures]
	return held
}

func parseWindow(p *syntax.Parser, s *syntax.Step) {
	s.Growing = p.Accept("all")
	if s.Growing {
		p.Expect("every")
	}
	s.Windows.Size = parseSpan(p)
	s.Windows.Step = s.Windows.Size
	if !s.Growing && p.Accept("every") {
		s.Windows.Step = parseSpan(p)
	}
}

func parseSpan(p *syntax.Parser) graphoid.Span {
	const maxSpanDays = 366 * 10_000
	word := p.Peek()
	n := p.Count("the length")
	unit := p.ExpectKind(syntax.NameToken, "one of the units s, m, h, d, w, mo and y")
	span, known := map[string]graphoid.Span{
		"s": {Seconds: n}, "m": {Seconds: 60 * n}, "h": {Seconds: 3600 * n},
		"d": {Days: n}, "w": {Weeks: n}, "mo": {Months: n}, "y": {Months: 12 * n},
	}[unit.Text]
	if !known {
		unit.Fail("unknown unit %v; the units are s, m, h, d, w, mo and y", unit)
	}
	if span.Seconds/86400+span.Days+7*span.Weeks+30*span.Months > maxSpanDays {
		word.Fail("a window is limited to 10,000 years; use `window all every ...` for one that grows")
	}
	return span
}

func parseAsof(p *syntax.Parser, s *syntax.Step) {
	s.Argument = &syntax.Term{Word: p.ExpectKind(syntax.TextToken, "a time in quotes")}
}
