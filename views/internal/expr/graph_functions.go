package expr

import (
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// StepOfSubject names the step that measures each subject.
var StepOfSubject = map[plan.Subject]string{
	plan.EachNode: "measure", plan.EachLink: "measure links", plan.EachGraph: "measure graph",
}

// FailIfGraphFunction is for the places where none can stand.
func FailIfGraphFunction(word syntax.Token) {
	if subject, known := graphmeasure.SubjectOf(word.Text); known {
		word.Fail("%s is a graph function; give it a step of its own, as in %s %[1]s()", word.Text, StepOfSubject[subject])
	}
}
