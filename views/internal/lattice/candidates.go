package lattice

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Candidates proposes views that could answer the given queries: for each, the coarsest cuboid
// that holds its answer whatever the values in its conditions; for each two, the coarsest that
// holds both; and the query itself where no plain cuboid will do.
func Candidates(schema *graphoid.Schema, queries []string, compile func(string) (*plan.Query, error)) []string {
	var own []point
	var texts []string
	for _, query := range queries {
		compiled, err := compile(query)
		if err != nil {
			continue
		}
		for _, cuboid := range compiled.Cuboids() {
			if p, ok := pointOf(schema, cuboid); ok {
				own = append(own, p)
				texts = append(texts, p.String())
			} else {
				texts = append(texts, query)
			}
		}
	}
	for i, a := range own {
		for _, b := range own[:i] {
			if a.source == b.source && a.subsets == b.subsets {
				texts = append(texts, a.joinedWith(b).String())
			}
		}
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(texts, func(text string) bool {
		_, err := compile(text)
		repeated := seen[text]
		seen[text] = true
		return err != nil || repeated
	})
}

// point is a cuboid in the words of the language.
type point struct {
	source             string
	subsets            int
	levels, aggregates []string
}

func sortedSet(words []string) []string { return slices.Compact(slices.Sorted(slices.Values(words))) }

func (p point) String() string {
	text := p.source
	if len(p.levels) > 0 {
		text += " | by " + strings.Join(withoutCoarserTimes(sortedSet(p.levels)), ", ")
	}
	if p.subsets > 0 {
		text += fmt.Sprintf(" | subsets %d", p.subsets)
	}
	return text + " | aggregate " + strings.Join(sortedSet(append(p.aggregates, "count()")), ", ")
}

func withoutCoarserTimes(names []string) []string {
	times := map[string]graphoid.TimeLevel{}
	for number, level := range plan.TimeLevelNames() {
		if slices.Contains(names, "Time."+level) {
			times["Time."+level] = graphoid.TimeLevel(number)
		}
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		coarse, isTime := times[name]
		for _, fine := range times {
			if isTime && fine != coarse && fine.Climbs(coarse) {
				return true
			}
		}
		return false
	})
}

// pointOf puts a cuboid back into words, with the levels that its filters test among its own.
func pointOf(schema *graphoid.Schema, cuboid *plan.Group) (p point, ok bool) {
	feed := cuboid.Feeds[0]
	names, sources := scanNames(schema, feed.From.(*plan.Scan))
	p.source = strings.Join(sources, ", ")
	ok = names != nil && len(cuboid.Feeds) == 1
	note := func(expr plan.Expr) plan.Expr {
		switch e := expr.(type) {
		case plan.Constant, plan.Chosen:
		case plan.Calendar:
			p.levels = append(p.levels, "Time."+e.To.String())
		case plan.WindowOf:
			p.levels = append(p.levels, "Time."+levelUnder(e.Windows).String())
		case plan.Nodes:
			for _, part := range e.Parts {
				column, isInput := part.Source.(plan.Input)
				for _, level := range part.Levels {
					ok = ok && isInput && level.Derived == nil
					if ok {
						p.levels = append(p.levels, strings.TrimSuffix(names[column.Index]+"."+level.Name, "."))
					}
				}
			}
		default:
			ok = false
		}
		return expr
	}
	for _, step := range feed.Steps {
		step.Rewrite(note)
		// Subsets can only be taken further on from the level that they were taken at.
		if subsets, isSubsets := step.(plan.Subsets); isSubsets && subsets.N > 1 && len(feed.Steps) == 1 {
			p.subsets = subsets.N
		}
	}
	for _, key := range feed.Columns[:cuboid.Keys] {
		note(key)
	}
	for i, fold := range cuboid.Folds {
		column, isInput := feed.Columns[cuboid.Keys+i].(plan.Input)
		ok = ok && isInput
		if ok {
			p.aggregates = append(p.aggregates, fmt.Sprintf("%s(%s)", fold.Kind, names[column.Index]))
		}
	}
	return p, ok
}

// levelUnder is the coarsest level of time that the windows are made of.
func levelUnder(windows graphoid.Windows) graphoid.TimeLevel {
	for _, level := range []graphoid.TimeLevel{graphoid.Month, graphoid.Day, graphoid.Hour, graphoid.Minute} {
		if fitsWindows(level, windows) {
			return level
		}
	}
	return graphoid.ExactTime
}

// scanNames names the columns of a scan of edges, and its edge types. It has no names for a dimension's.
func scanNames(schema *graphoid.Schema, scan *plan.Scan) (names map[int]string, sources []string) {
	names = map[int]string{}
	for _, source := range scan.Sources {
		edge := schema.Edge(source.Name)
		if edge == nil {
			return nil, nil
		}
		var own []string
		for _, role := range edge.Roles {
			own = append(own, role.Name)
		}
		for _, label := range edge.Labels {
			own = append(own, label.Name)
		}
		own = slices.Concat(own, []string{"time", "time"}, edge.Measures)
		sources = append(sources, source.Name)
		for i, column := range source.Columns {
			if input, ok := column.(plan.Input); ok {
				names[i] = own[input.Index]
			}
		}
	}
	return names, sources
}

// joinedWith returns the coarsest point that holds both this one and another of the same source.
func (p point) joinedWith(other point) point {
	p.levels = slices.Concat(p.levels, other.levels)
	p.aggregates = slices.Concat(p.aggregates, other.aggregates)
	return p
}
