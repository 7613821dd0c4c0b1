package state

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/views/internal/expr"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Query is one pipeline while it is compiled. Each part owns its own state, and steps are functions of the whole.
type Query struct {
	*syntax.Cursor
	Stage
	Schema   *graphoid.Schema
	Pass     *Pass
	Records  *scope.Records
	Levels   *scope.Levels
	Names    *scope.Scope
	Exprs    *expr.Compiler
	Merger   *relation.Merger
	Windows  Windows
	Warnings *scope.Warnings
	// TakenParts are the conditions of later dice steps that patterns have applied.
	TakenParts []TakenPart
	// GroupsOnNumbers keeps a measure a number when `by` groups on it. Programs rely on the text that it becomes
	// in the first release, so only the forms that came later set this: seeds, and times along paths.
	GroupsOnNumbers bool
}

// Windows says which windows the rows are in.
type Windows struct {
	// Sizes is nil before a window step.
	Sizes *graphoid.Windows
	// Growing is set where the rows' windows grow, and OpenEnded where they can be ones that hold no record's time.
	Growing, OpenEnded bool
}

// NewQuery returns a pipeline's state before its source is read.
func NewQuery(p *Pass, parsed syntax.Pipeline) *Query {
	q := &Query{
		Cursor:   &syntax.Cursor{Pipeline: parsed},
		Schema:   p.Schema,
		Pass:     p,
		Records:  &scope.Records{},
		Levels:   scope.NewLevels(p.Schema, parsed.Steps),
		Warnings: new(scope.Warnings),
	}
	budget := relation.Budget{Spent: &p.planParts, Cursor: q.Cursor}
	q.Merger = &relation.Merger{Lattice: p.Lattice, Budget: budget, DroppedTimes: &p.DroppedTimes}
	q.Names = &scope.Scope{Schema: p.Schema, Cursor: q.Cursor, Records: q.Records, Levels: q.Levels, Warnings: q.Warnings}
	q.Exprs = &expr.Compiler{Names: q.Names, Merger: q.Merger}
	q.Stage = Stage{cursor: q.Cursor, merger: q.Merger, SortsByWindow: true}
	return q
}

// ReadSource starts the rows from the records.
func (q *Query) ReadSource() {
	*q.Records, q.Rows = scope.ReadSource(q.Schema, q.Cursor)
	q.Merger.Asof = q.Records.Asof
}

// Subquery compiles another pipeline in the same pass, such as the other side of a join.
func (q *Query) Subquery(other *syntax.Pipeline) *Query { return q.Pass.Compile(q.Pass, other) }

// TakenPart is a part of a dice that a pattern has applied.
type TakenPart struct {
	Dice *syntax.Step
	// Index counts among the dice's conjuncts.
	Index   int
	Pattern syntax.Token
}
