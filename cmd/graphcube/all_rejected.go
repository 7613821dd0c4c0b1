package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/engine"
)

const (
	remedyForFiles  = "correct the records, or the source's settings in the cube file, for the causes named above"
	remedyForStores = "ask the server for the causes with `graphcube rejects`, " +
		"then mend them with `graphcube rejects retry`, or accept the loss with `graphcube rejects drop`"
)

// allRejected is the failure of a command that has got nothing from some sources, or nil if there are none.
func allRejected(names []string, remedy string) error {
	if len(names) == 0 {
		return nil
	}
	return fmt.Errorf("every record of %s was rejected; %s", strings.Join(names, " and "), remedy)
}

func rejectedNames(sources []engine.SourceStatus) (names []string) {
	for _, source := range sources {
		if source.AllRejected() && !slices.Contains(names, source.Name) {
			names = append(names, source.Name)
		}
	}
	return names
}
