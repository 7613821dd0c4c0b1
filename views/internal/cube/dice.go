package cube

import (
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/match"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	const example = "duration > 60 and network in ('4G', '5G')"
	state.Define(state.Step{
		Name:    "dice",
		Parse:   parseDice,
		Compile: dice,
		Example: example,
		Hints:   map[string]string{"where filter having": "to keep some rows, write dice duration > 60"},
	})
	state.Define(state.Step{
		Name:    "sdice",
		Parse:   parseCondition,
		Compile: sdice,
		Example: example,
	})
}

func parseCondition(p *syntax.Parser, s *syntax.Step) { s.Argument = p.Term() }

func parseDice(p *syntax.Parser, s *syntax.Step) {
	if p.At("match", "(") {
		p.Next()
		p.Match(s)
		return
	}
	if p.At("match") && p.Ahead(2).Is("=") && p.Ahead(3).Is("(") {
		p.Ahead(1).Fail("after dice, patterns have no names; write dice match (a)-->(b) or match (a)<--(b)")
	}
	parseCondition(p, s)
}

func dice(q *state.Query, s *syntax.Step) {
	if s.Patterns != nil {
		match.Dice(q, s)
		return
	}
	// Parts on aggregates go last, so that the rows which come out satisfy them.
	var onEdges, onAggregates []*syntax.Term
	for _, part := range match.PartsLeft(q, s) {
		if testsAggregates(q, part) {
			onAggregates = append(onAggregates, part)
			continue
		}
		// Where the merged rows hold the levels themselves, testing them spares a gate.
		onMerged := plan.FilterFeed(q.Exprs.Condition(q.Current(), part))
		if q.Narrowed && onMerged.Dimensions() == nil {
			q.Exprs.Filter(q.Merged, part)
		} else {
			onEdges = append(onEdges, part)
		}
	}
	for _, part := range onEdges {
		q.Reopen()
		q.Exprs.Filter(&q.Rows, part)
	}
	for _, part := range onAggregates {
		q.Exprs.Filter(q.Current(), part)
		q.Narrowed = true
		q.NoteChoice(s)
	}
}

func testsAggregates(q *state.Query, condition *syntax.Term) bool {
	isMeasure := func(name *syntax.Term) bool {
		return q.Current().NamesMeasure(name) || q.Current().HasMeasured(name.Head().Text)
	}
	return q.Aggregates != nil && condition.Mentions(isMeasure)
}

// sdice takes its parts in turn, as dice does.
// Each drops whole sets of nodes, so the order does not change which are left.
func sdice(q *state.Query, s *syntax.Step) {
	if !testsAggregates(q, s.Argument) {
		sdiceBy(q, s, s.Argument)
		return
	}
	q.NoteChoice(s)
	for _, onAggregates := range []bool{false, true} {
		for _, part := range syntax.Conjuncts(s.Argument) {
			if testsAggregates(q, part) == onAggregates {
				sdiceBy(q, s, part)
			}
		}
	}
}

// sdiceBy drops each row whose nodes are those of a row that fails the condition.
func sdiceBy(q *state.Query, s *syntax.Step, condition *syntax.Term) {
	rows := &q.Rows
	if testsAggregates(q, condition) {
		rows = q.Current()
		q.Narrowed = true
	} else {
		q.Exprs.Condition(q.Current(), condition) // It must make sense for the rows as the user sees them.
		q.Reopen()
		q.Rows.NodesFixedBy = s
	}
	keys := []plan.Expr{relation.Unite(s.Word, rows.Fields).Value()}
	failing := *rows
	q.Exprs.Filter(&failing, syntax.Operation(s.Word, "not", condition))
	m := q.Merger.Merge(&failing, keys, nil, false)
	rows.AddGate(relation.Gate{Keys: keys, Rows: &plan.Feed{From: m.Group, Columns: m.Keys}, Blocks: true})
}
