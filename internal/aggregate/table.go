package aggregate

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Arguments says what stands between a function's parentheses.
type Arguments uint8

// The kinds of arguments.
const (
	Measure Arguments = iota
	OptionalMeasure
	MeasureAndFraction
	Nodes
	// MeasureOrLabel is for a function whose value is of the same kind as its argument.
	MeasureOrLabel
)

// Function is an aggregate as a query names it.
type Function struct {
	Name  string
	Takes Arguments
	// Timed is set where the function reads the time of each edge.
	Timed bool
	// Squares is set where the value has twice the digits of the argument.
	Squares bool
	// Finish plans the value. It must ask for the same folds each time that it gets the same call.
	Finish func(Call, Folds) plan.Expr
}

// Call is a function with its arguments.
type Call struct {
	Function *Function
	// Of is a number or a set of nodes. It is nil where an optional measure is left out.
	Of       plan.Expr
	Fraction graphoid.Number
	// Time is nil unless the function is timed.
	Time plan.Expr
}

// Folds gives the columns of a cell. To ask for one is to have the cell keep it.
type Folds struct {
	Rows  plan.Expr
	Value func(fold plan.Fold, of plan.Expr) plan.Expr
	// Count is the number of values in a sum.
	Count func(of plan.Expr) plan.Expr
}

// Summary works out a fold from all the values of each of some cells.
// A cell that has none has a nil bag. The numbers of out start as missing.
type Summary func(fold plan.Fold, bags []*Bag[graphoid.Number], out []graphoid.Number)

// Kernel works out a [plan.Kernel] for a batch. It appends a value for each row to out, which starts empty.
type Kernel func(dict *graphoid.Dictionary, of []*graphoid.Vector, rows int, out *graphoid.Vector)

var (
	kernels   = map[string]Kernel{}
	functions []*Function
	summaries = map[plan.FoldKind]Summary{}
)

func define(f Function) { functions = append(functions, &f) }

// Named returns nil for a name that is no aggregate's.
func Named(name string) *Function {
	at := slices.IndexFunc(functions, func(f *Function) bool { return f.Name == name })
	if at < 0 {
		return nil
	}
	return functions[at]
}

// Names lists the functions by the names of their files, and then as each file defines them.
func Names() []string {
	names := make([]string, len(functions))
	for i, f := range functions {
		names[i] = f.Name
	}
	return names
}

// SummaryOf returns nil for a sum, which never keeps its values.
func SummaryOf(kind plan.FoldKind) Summary { return summaries[kind] }

// KernelNamed is for a name that a function has put into a plan.
func KernelNamed(name string) Kernel { return kernels[name] }

// IsHolistic reports whether a fold needs every value. A cuboid then has the values among its keys, and not the fold.
func IsHolistic(kind plan.FoldKind) bool {
	return kind != plan.Sum && kind != plan.Min && kind != plan.Max
}
