package graphmeasure

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// Function is a graph measure as a query names it.
type Function struct {
	Name string
	// Subject is [plan.EachNode], [plan.EachLink] or [plan.EachGraph].
	Subject plan.Subject
	Gives   Result
	Options []Option
	// Compute gives a value for each node, for each link, or just one.
	Compute func(ctx context.Context, g *Graph, call Call) (Values, error)
	// Maintain, if set, serves live views. Without it they call Compute whenever something that it reads has changed.
	Maintain func(g *Live, measure plan.GraphMeasure) Maintainer
	// ReadsOnlyCounts spares Compute the building of the graph: it has only its Nodes and its Size.
	ReadsOnlyCounts bool
}

// Result is the kind of a measure's values.
type Result uint8

// The kinds of value. Rows can be grouped by all but a real number.
const (
	Real Result = iota
	Count
	Node
)

// Option is a named argument.
type Option struct {
	Name string
	Kind OptionKind
	// Required is for seeds.
	Required bool
	// The rest is for numbers. Remedy is the error for one that Allows refuses.
	Default float64
	Allows  func(float64) bool
	Remedy  string
}

// OptionKind says how an option is written.
type OptionKind uint8

// The kinds of option.
const (
	RealOption OptionKind = iota
	WholeOption
	// WeightOption is an aggregate over the hyperedges behind a link.
	WeightOption
	// SeedsOption is a node, or a condition on nodes.
	SeedsOption
)

// The options that several measures share.
var (
	weight  = Option{Name: "weight", Kind: WeightOption}
	start   = Option{Name: "from", Kind: SeedsOption, Required: true}
	restart = Option{Name: "from", Kind: SeedsOption}
)

func iterations(byDefault float64) Option {
	return Option{
		Name: "iterations", Kind: WholeOption, Default: byDefault,
		Allows: func(n float64) bool { return n >= 1 && n <= 100_000 },
		Remedy: "iterations is a whole number from 1 to 100000; leave it out for the default",
	}
}

// Call is a measure's arguments for one graph.
type Call struct {
	plan.GraphMeasure
	// Weights has one for each link, or is nil.
	Weights []float64
	// Seeds marks the nodes that the option from picks. It is nil without that option.
	Seeds []bool
}

var functions []*Function

func define(f Function) { functions = append(functions, &f) }

// Named returns nil if the subject has no measure of that name.
func Named(subject plan.Subject, name string) *Function {
	at := slices.IndexFunc(functions, func(f *Function) bool { return f.Subject == subject && f.Name == name })
	if at < 0 {
		return nil
	}
	return functions[at]
}

// Of returns the function of one of a step's measures.
func Of(step *plan.Graph, measure plan.GraphMeasure) *Function {
	if step.Subject == plan.EachLevel {
		return Named(plan.EachNode, measure.Function)
	}
	return Named(step.Subject, measure.Function)
}

// Names lists the measures of a subject, sorted.
func Names(subject plan.Subject) (names []string) {
	for _, f := range functions {
		if f.Subject == subject {
			names = append(names, f.Name)
		}
	}
	slices.Sort(names)
	return names
}

// SubjectOf finds what a name measures, nodes first.
func SubjectOf(name string) (plan.Subject, bool) {
	for _, subject := range []plan.Subject{plan.EachNode, plan.EachLink, plan.EachGraph} {
		if Named(subject, name) != nil {
			return subject, true
		}
	}
	return "", false
}
