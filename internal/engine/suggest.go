package engine

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// Suggestion is a view worth adding.
type Suggestion struct {
	Query string `json:"query"`
	Cells int    `json:"cells"`
	Bytes int64  `json:"bytes"`
	// RowsSaved is how many fewer rows the queries asked so far would have read, given the suggestions before it.
	RowsSaved int64 `json:"rows_saved"`
	// Helps lists the queries that would read fewer.
	Helps []string `json:"helps"`
}

// workload prices the queries asked so far under a set of views.
type workload struct {
	catalog views.Catalog
	asked   map[string]int
	// queries are the texts in asked, the most frequent first.
	queries []string
	// records counts those of each edge type and dimension.
	records map[string]int64
	lattice *views.Lattice
}

// Suggest picks views greedily, by rows saved for each byte, until the budget is spent.
// Sizes are measured on the log, not estimated.
func (e *Engine) Suggest(ctx context.Context, budgetBytes int64) ([]Suggestion, error) {
	w := workload{
		catalog: e.views.Catalog(), asked: e.queries.texts(),
		records: e.sources.Snapshot().Records(), lattice: e.live.Lattice(),
	}
	w.queries = slices.SortedFunc(maps.Keys(w.asked), func(a, b string) int {
		return cmp.Or(w.asked[b]-w.asked[a], cmp.Compare(a, b))
	})
	candidates, err := e.measureCandidates(ctx, w, min(budgetBytes, e.cube.Limits.QueryMemoryBytes))
	if err != nil {
		return nil, err
	}
	var chosen []Suggestion
	for ctx.Err() == nil {
		best := w.best(candidates, budgetBytes)
		if best.RowsSaved == 0 {
			break
		}
		chosen = append(chosen, best.Suggestion)
		budgetBytes -= best.Bytes
		w.lattice.Cuboids = append(w.lattice.Cuboids, best.cuboids...)
	}
	return chosen, context.Cause(ctx)
}

type candidate struct {
	Suggestion
	cuboids []views.Cuboid
}

// measureCandidates leaves out those that are larger than the limit.
func (e *Engine) measureCandidates(ctx context.Context, w workload, limitBytes int64) ([]candidate, error) {
	const maxCandidates = 64
	texts := w.catalog.Candidates(w.queries)
	var candidates []candidate
	for _, text := range texts[:min(len(texts), maxCandidates)] {
		query, err := w.catalog.Compile(text, nil)
		if err != nil {
			return nil, err
		}
		c := candidate{Suggestion: Suggestion{Query: text}}
		c.cuboids, c.Bytes, err = e.live.Measure(ctx, query, limitBytes)
		if _, tooLarge := errors.AsType[*incremental.MemoryLimitError](err); tooLarge {
			continue
		}
		if err != nil {
			return nil, err
		}
		for _, cuboid := range c.cuboids {
			c.Cells += cuboid.Cells
		}
		candidates = append(candidates, c)
	}
	return candidates, nil
}

// best returns the candidate within the budget that is worth most, or one that saves no rows.
func (w workload) best(candidates []candidate, budgetBytes int64) (best candidate) {
	const leastRowsSaved = 1000
	costs := w.costs(nil)
	for _, c := range candidates {
		for i, cost := range w.costs(c.cuboids) {
			// A view that spares less than half of the reading, or only a few rows, is not worth its upkeep.
			if 2*cost < costs[i] && costs[i]-cost >= leastRowsSaved {
				c.RowsSaved += (costs[i] - cost) * int64(w.asked[w.queries[i]])
				c.Helps = append(c.Helps, w.queries[i])
			}
		}
		if c.Bytes <= budgetBytes && c.worth() > best.worth() {
			best = c
		}
	}
	return best
}

// worth charges each view a fixed sum besides its size, since every view also costs time on ingest.
func (s Suggestion) worth() float64 {
	const upkeepBytes = 1 << 20
	return float64(s.RowsSaved) / float64(s.Bytes+upkeepBytes)
}

// costs returns how many rows each query would read if there were also the given cuboids.
func (w workload) costs(more []views.Cuboid) []int64 {
	lattice := &views.Lattice{Cuboids: slices.Concat(w.lattice.Cuboids, more), Members: w.lattice.Members}
	costs := make([]int64, len(w.queries))
	for i, text := range w.queries {
		query, err := w.catalog.Compile(text, lattice)
		if err != nil {
			continue // A view that it named is gone.
		}
		for _, source := range query.Sources() {
			costs[i] += w.records[source]
		}
		for _, node := range plan.InOrder(query.Result, nil) {
			if stored, ok := node.(*plan.Stored); ok {
				at := slices.IndexFunc(lattice.Cuboids, func(c views.Cuboid) bool { return c.Group == stored.Group })
				costs[i] += int64(lattice.Cuboids[at].Cells)
			}
		}
	}
	return costs
}
