package state

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Stage is the rows between two steps.
//
// It merges them as late as it can. An aggregate step only notes its aggregates, so that a
// later regrouping changes the levels of the same base edges, and the plan merges them once.
type Stage struct {
	cursor *syntax.Cursor
	merger *relation.Merger

	// Rows are the hyperedges that regrouping steps work on.
	Rows relation.Rows
	// Aggregates, if there are any, merge Rows. Their result then goes through AfterMerge.
	Aggregates []relation.Aggregate
	AfterMerge []func(*relation.Rows)
	// Merged is that result, once a step has asked for it.
	Merged *relation.Rows
	// Narrowed is set when a step has dropped rows of Merged.
	Narrowed bool

	// Regrouped counts from the source, the last aggregate or the last graph step.
	Regrouped, EverRegrouped bool
	// RowsChosenBy is the first top, or condition on aggregates.
	RowsChosenBy *syntax.Step
	Order        []syntax.Ordering
	// SortsByWindow puts windows before Order.
	SortsByWindow bool
}

// Current returns the rows as the user would see them if the query ended here.
func (st *Stage) Current() *relation.Rows {
	if st.Aggregates == nil {
		return &st.Rows
	}
	if st.Merged == nil {
		merged := st.merger.MergeRows(&st.Rows, st.Aggregates)
		for _, change := range st.AfterMerge {
			change(&merged)
		}
		st.Merged = &merged
	}
	return st.Merged
}

// Reopen lets a step change the base edges under the aggregates.
// If some merged rows were dropped, only the edges behind the others go on.
func (st *Stage) Reopen() {
	if st.Narrowed {
		kept := st.merger.Flatten(*st.Merged)
		kept.KeepFields(func(f relation.Field) bool { return !f.Measured })
		st.Rows.AddGate(relation.Gate{
			Keys:     st.Rows.Keys(),
			Windowed: kept.Window != nil,
			Rows:     kept.Feed(append(kept.Window.Bounds(), kept.Keys()...)),
		})
	}
	st.Merged = nil
	st.Narrowed = false
}

// Restart makes the given rows the input of all later steps. The current step is what fixes their levels.
func (st *Stage) Restart(rows relation.Rows) {
	rows.Input = slices.Clone(rows.Fields)
	rows.FixedBy = st.cursor.Steps[st.cursor.At]
	st.Rows = rows
	st.Aggregates = nil
	st.AfterMerge = nil
	st.Merged = nil
	st.Narrowed = false
}

// Settle ends the open aggregates: later steps read their rows.
func (st *Stage) Settle() {
	if st.Aggregates != nil {
		st.Restart(*st.Current())
	}
}

// KeepRolesIfFirst acts as `by` of every role, unless the query has already regrouped.
func (st *Stage) KeepRolesIfFirst() {
	if !st.EverRegrouped {
		st.Rows.KeepFields(relation.Field.IsRole)
		st.EverRegrouped = true
	}
}

// ChangeMeasures changes the current rows, and does so again whenever their aggregates are merged anew.
func (st *Stage) ChangeMeasures(change func(*relation.Rows)) {
	change(st.Current())
	if st.Aggregates != nil {
		st.AfterMerge = append(st.AfterMerge, change)
	}
}

// EndGraph makes the rows of a graph step the input of all later steps.
func (st *Stage) EndGraph(rows relation.Rows) {
	st.Restart(rows)
	st.Regrouped = false
	st.Order = nil
}

// NoteChoice records that a step keeps or drops rows by their aggregates, so that no drilldown can follow.
func (st *Stage) NoteChoice(s *syntax.Step) {
	if st.RowsChosenBy == nil {
		st.RowsChosenBy = s
	}
}

// NewLabel makes a label that comes after those that the rows have had so far.
func (st *Stage) NewLabel(name string, parts ...plan.Part) relation.Field {
	label := relation.Field{Name: name, Kind: relation.LabelField, Parts: parts}
	for _, f := range st.Rows.Input {
		label.Rank = max(label.Rank, f.Rank+1)
	}
	st.Rows.Input = append(slices.Clip(st.Rows.Input), label)
	return label
}
