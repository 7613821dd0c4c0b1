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
	// records counts those of each edge type and dimension.
	records map[string]int64
	lattice *views.Lattice
}

// Suggest picks views greedily, by rows saved for each byte, until the budget is spent.
// Sizes are measured on the log, not estimated.
func (e *Engine) Suggest(ctx context.Context, budgetBytes int64) ([]Suggestion, error) {
	const maxCandidates, trifleRows = 64, 1000
	e.mu.Lock()
	w := workload{catalog: e.catalog(), asked: maps.Clone(e.asked), records: map[string]int64{}}
	for _, s := range e.sources {
		for _, p := range s.partitions {
			w.records[s.Into] += p.Records
		}
	}
	e.mu.Unlock()
	w.lattice = e.live.Lattice()
	queries := slices.SortedFunc(maps.Keys(w.asked), func(a, b string) int { return cmp.Or(w.asked[b]-w.asked[a], cmp.Compare(a, b)) })
	texts := w.catalog.Candidates(queries)

	var candidates, chosen []Suggestion
	cuboids := map[string][]views.Cuboid{}
	for _, text := range texts[:min(len(texts), maxCandidates)] {
		query, err := w.catalog.Compile(text, nil)
		if err != nil {
			return nil, err
		}
		candidate := Suggestion{Query: text}
		cuboids[text], candidate.Bytes, err = e.live.Measure(ctx, query, min(budgetBytes, e.cube.Limits.QueryMemoryBytes))
		if _, tooLarge := errors.AsType[*incremental.MemoryLimitError](err); tooLarge {
			continue
		} else if err != nil {
			return nil, err
		}
		for _, cuboid := range cuboids[text] {
			candidate.Cells += cuboid.Cells
		}
		candidates = append(candidates, candidate)
	}
	for ctx.Err() == nil {
		costs, best := w.costs(queries, nil), Suggestion{Bytes: 1}
		for _, candidate := range candidates {
			for i, cost := range w.costs(queries, cuboids[candidate.Query]) {
				// A view that spares less than half of the reading, or only a trifle, is not worth its upkeep.
				if 2*cost < costs[i] && costs[i]-cost >= trifleRows {
					candidate.RowsSaved += (costs[i] - cost) * int64(w.asked[queries[i]])
					candidate.Helps = append(candidate.Helps, queries[i])
				}
			}
			if candidate.Bytes <= budgetBytes && candidate.worth() > best.worth() {
				best = candidate
			}
		}
		if best.RowsSaved == 0 {
			break
		}
		chosen, budgetBytes = append(chosen, best), budgetBytes-best.Bytes
		w.lattice.Cuboids = append(w.lattice.Cuboids, cuboids[best.Query]...)
	}
	return chosen, context.Cause(ctx)
}

// worth charges each view a fixed sum besides its size, since every view also costs time on ingest.
func (s Suggestion) worth() float64 {
	const upkeepBytes = 1 << 20
	return float64(s.RowsSaved) / float64(s.Bytes+upkeepBytes)
}

// costs returns how many rows each query would read if there were also the given cuboids.
func (w workload) costs(queries []string, more []views.Cuboid) []int64 {
	lattice := &views.Lattice{Cuboids: slices.Concat(w.lattice.Cuboids, more), Members: w.lattice.Members}
	costs := make([]int64, len(queries))
	for i, text := range queries {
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
