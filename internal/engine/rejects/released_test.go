package rejects

import (
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/released"
)

func TestReleasedHeadersOfDeadLetters(t *testing.T) {
	var reject Reject
	reject.FromKafka = true
	reject.Partial = true
	var names []string
	for _, header := range letterOf(reject).Headers {
		names = append(names, header.Name)
	}
	released.Check(t, "dead-letters", names)
}
