package scope

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Records is what a query's source offers to the steps that read time.
type Records struct {
	Word syntax.Token
	Scan *plan.Scan
	// Begin and End are a record's times, and LastMoment the last one that it covers.
	Begin, End, LastMoment plan.Expr
	// timeNames are the fields that the edge types read their time from.
	timeNames []string
	// Each of these is set if it holds for some edge type of the source.
	Timed, Timeless, Lasting bool
	Members                  bool
	// Asof is nil without that step.
	Asof plan.Expr
	// EarlyWindow is a window step that the source has already applied.
	EarlyWindow *syntax.Step
	// Fields and Measures are the columns before any step.
	Fields   []relation.Field
	Measures []relation.Measure
}

// Declares reports whether the records have a role, label or measure of that name.
func (r *Records) Declares(name string) bool {
	return slices.ContainsFunc(r.Fields, func(f relation.Field) bool { return f.Name == name && !f.IsTime() }) ||
		slices.ContainsFunc(r.Measures, func(m relation.Measure) bool { return m.Name == name })
}

// SpanWindows reports whether some records hold for a stretch of time, or for all of it, rather than at one moment.
func (r *Records) SpanWindows() bool { return r.Lasting || r.Timeless || r.Members }
