package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/suggest"
)

const maxProblemsShown = 30

// place is a position in the file. Both numbers start at 1, and columns count characters.
type place struct{ line, column int }

func placeOf(text string, offset int) place {
	before := text[:offset]
	return place{1 + strings.Count(before, "\n"), 1 + len([]rune(before[strings.LastIndexByte(before, '\n')+1:]))}
}

type problem struct {
	place
	message string
}

// report collects a file's problems.
type report struct {
	path     string
	problems []problem
}

func (r *report) fail(at place, format string, args ...any) {
	r.problems = append(r.problems, problem{at, fmt.Sprintf(format, args...)})
}

// remedy proposes a known name, until there are so many problems that the search would take long.
func (r *report) remedy(typed, noun string, known []string) string {
	if len(r.problems) > maxProblemsShown || len(typed) > maxNameBytes {
		return "check the spelling"
	}
	return suggest.Remedy(typed, noun, known)
}

// err lists the problems in the file's order, or is nil.
func (r *report) err() error {
	slices.SortStableFunc(r.problems, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.line, b.line), cmp.Compare(a.column, b.column))
	})
	// A value that aliases share is checked once for each use.
	problems := slices.Compact(r.problems)
	var lines []error
	for _, p := range problems[:min(len(problems), maxProblemsShown)] {
		lines = append(lines, fmt.Errorf("%s:%d:%d: %s", r.path, p.line, p.column, p.message))
	}
	hidden := len(problems) - maxProblemsShown
	if hidden > 0 {
		lines = append(lines, fmt.Errorf("%s: and %d more", r.path, hidden))
	}
	return errors.Join(lines...)
}
