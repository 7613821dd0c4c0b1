package expr

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Program runs a feed. Each step ends a stage and picks the rows of the next. A stage computes
// just the columns that something asks of it, each once, and each in one loop over all its rows.
type Program struct {
	run    *exec.Run
	stages []*stage
	input  *graphoid.Batch
	// columns are the feed's, in the last stage.
	columns []*graphoid.Vector
	output  graphoid.Batch
	to      batch.Sink
	// omitted adds up the weight of the hyperedges that were too large to expand.
	omitted *int64
}

type stage struct {
	program  *Program
	previous *stage
	// expansions counts the expanding steps before this stage, and expanded says if the last step was one.
	expansions int
	expanded   bool

	known map[string]*graphoid.Vector
	work  []func()
	// next runs the stage's step and the stages after it.
	next func() error

	n       int
	weights []int64
	// rows gives each row's origin in the previous stage. Nil means the same rows.
	rows       []int32
	chosen     [2]graphoid.Vector
	ownWeights []int64
}

// Compile returns a program that sends the columns of the rows which its steps leave.
func Compile(r *exec.Run, steps []plan.Step, columns []plan.Expr, omitted *int64, to batch.Sink) *Program {
	p := &Program{run: r, to: to, omitted: omitted}
	last := p.addStage(nil, false)
	for _, step := range steps {
		from := last
		last = p.addStage(from, plan.Expands(step))
		from.next = from.compileStep(step, last)
	}
	for _, column := range columns {
		p.columns = append(p.columns, last.column(column))
	}
	p.output.Columns = make([]graphoid.Vector, len(columns))
	last.next = func() error {
		p.output.Len = last.n
		p.output.Weights = last.weights
		for i, column := range p.columns {
			p.output.Columns[i] = *column
		}
		return p.to(&p.output)
	}
	return p
}

func (p *Program) addStage(previous *stage, expanded bool) *stage {
	s := &stage{program: p, previous: previous, expanded: expanded, known: map[string]*graphoid.Vector{}}
	if previous != nil {
		s.expansions = previous.expansions
	}
	if expanded {
		s.expansions++
		s.chosen = [2]graphoid.Vector{batch.NewVector(plan.PlainSet), batch.NewVector(plan.PlainSet)}
	}
	p.stages = append(p.stages, s)
	return s
}

// Push runs a batch through the program.
func (p *Program) Push(b *graphoid.Batch) error {
	p.input = b
	return p.stages[0].process(b.Len, b.Weights)
}

func (s *stage) process(n int, weights []int64) error {
	if n == 0 {
		return nil
	}
	s.n = n
	s.weights = weights
	for _, work := range s.work {
		work()
	}
	return s.next()
}

// take processes the given rows of the previous stage.
func (s *stage) take(rows []int32) error {
	s.rows = rows
	if s.previous.weights == nil {
		return s.process(len(rows), nil)
	}
	s.ownWeights = batch.Sized(s.ownWeights, len(rows))
	for i, row := range rows {
		s.ownWeights[i] = s.previous.weights[row]
	}
	return s.process(len(rows), s.ownWeights)
}

func (s *stage) weight(row int) int64 {
	if s.weights == nil {
		return 1
	}
	return s.weights[row]
}

// column returns where an expression's values will be whenever the stage runs.
func (s *stage) column(expr plan.Expr) *graphoid.Vector {
	name := expr.String()
	known := s.known[name]
	if known != nil {
		return known
	}
	var out *graphoid.Vector
	input, isInput := expr.(plan.Input)
	chosen, isChosen := expr.(plan.Chosen)
	knownBefore := s.previous != nil && s.previous.known[name] != nil
	switch {
	case isChosen && s.expanded && chosen.Expansion == s.expansions-1:
		out = &s.chosen[chosen.Slot]
	case isInput && s.previous == nil:
		out = s.define(expr.Type(), func(out *graphoid.Vector) { *out = s.program.input.Columns[input.Index] })
	case isInput || isChosen || knownBefore || s.expanded && !s.readsOwnChoice(expr):
		// Before an expansion there are fewer rows to compute it for.
		out = s.gather(expr)
	default:
		out = s.compute(expr)
	}
	s.known[name] = out
	return out
}

func (s *stage) readsOwnChoice(expr plan.Expr) (reads bool) {
	plan.Walk(expr, func(e plan.Expr) {
		chosen, ok := e.(plan.Chosen)
		reads = reads || ok && chosen.Expansion == s.expansions-1
	})
	return reads
}

// define adds work that fills a new column. It runs after all work defined so far.
func (s *stage) define(t plan.Type, fill func(out *graphoid.Vector)) *graphoid.Vector {
	out := batch.NewVector(t)
	s.work = append(s.work, func() { fill(&out) })
	return &out
}

func (s *stage) gather(expr plan.Expr) *graphoid.Vector {
	from := s.previous.column(expr)
	own := batch.NewVector(expr.Type())
	return s.define(expr.Type(), func(out *graphoid.Vector) {
		if s.rows == nil {
			*out = *from
			return
		}
		own.Reset()
		own.AppendRows(from, s.rows)
		*out = own
	})
}

func (s *stage) compileStep(step plan.Step, next *stage) func() error {
	switch step := step.(type) {
	case plan.Subsets:
		return s.subsets(step, next)
	case plan.Links:
		return s.links(step, next)
	case plan.Repeat:
		counts := s.column(step.Count)
		return func() error {
			next.ownWeights = batch.Sized(next.ownWeights, s.n)
			for row := range s.n {
				count, _, _ := counts.Numbers[row].Parts()
				next.ownWeights[row] = count * s.weight(row)
			}
			return next.process(s.n, next.ownWeights)
		}
	}
	keep := s.condition(step.(plan.Filter).Keep)
	var rows []int32
	return func() error {
		rows = rows[:0]
		for row := range s.n {
			if keep(row) {
				rows = append(rows, int32(row))
			}
		}
		if len(rows) < s.n {
			return next.take(rows)
		}
		next.rows = nil
		return next.process(s.n, s.weights)
	}
}
