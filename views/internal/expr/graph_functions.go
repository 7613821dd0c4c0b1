package expr

import (
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// GraphFunctions gives the options of each function, by what it measures.
var GraphFunctions = map[plan.Subject]map[string][]string{
	plan.EachNode: {
		"degree": nil, "in_degree": nil, "out_degree": nil, "component": nil, "strong_component": nil,
		"triangles": nil, "clustering": nil, "core_number": nil,
		"pagerank": {"damping", "iterations", "weight"}, "label_propagation": {"iterations"}, "louvain": {"weight"},
		"hops": {"from"}, "distance": {"from", "weight"},
		"betweenness": {"weight", "error"}, "closeness": {"weight"}, "eigenvector": {"weight"},
	},
	plan.EachLink: {"betweenness": {"weight", "error"}, "shared_neighbours": nil},
	plan.EachGraph: {
		"order": nil, "size": nil, "density": nil, "diameter": nil, "mean_path_length": nil, "modularity": {"weight"},
	},
}

var StepOfSubject = map[plan.Subject]string{plan.EachNode: "measure", plan.EachLink: "measure links", plan.EachGraph: "measure graph"}

func SubjectOf(function string) (plan.Subject, bool) {
	for _, subject := range []plan.Subject{plan.EachNode, plan.EachLink, plan.EachGraph} {
		if _, known := GraphFunctions[subject][function]; known {
			return subject, true
		}
	}
	return "", false
}

// FailIfGraphFunction is for the places where none can stand.
func FailIfGraphFunction(word syntax.Token) {
	if subject, known := SubjectOf(word.Text); known {
		word.Fail("%s is a graph function; give it a step of its own, as in %s %[1]s()", word.Text, StepOfSubject[subject])
	}
}
