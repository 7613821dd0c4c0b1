package expr

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/plan"
)

// expansion hands a stage its rows a batch at a time, however many one hyperedge makes.
type expansion struct {
	next *stage
	rows []int32
	err  error
}

// endRow closes a row whose chosen sets are in place.
func (e *expansion) endRow(origin int) {
	e.rows = append(e.rows, int32(origin))
	if len(e.rows) == batch.MaxRows {
		e.flush()
	}
}

func (e *expansion) flush() {
	if e.err == nil {
		e.err = e.next.take(e.rows)
	}
	if e.err == nil {
		e.err = e.next.program.run.Check()
	}
	e.rows = e.rows[:0]
	e.next.chosen[0].Reset()
	e.next.chosen[1].Reset()
}

// over returns the work of a step that calls expand for each row.
func (e *expansion) over(s *stage, expand func(row int)) func() error {
	return func() error {
		for row := 0; row < s.n && e.err == nil; row++ {
			expand(row)
		}
		e.flush()
		return e.err
	}
}

func tooManySubsets(n, k int) bool {
	count := 1
	for i := 1; i <= min(k, n-k) && count <= plan.MaxExpansion; i++ {
		count = count * (n - i + 1) / i
	}
	return count > plan.MaxExpansion
}

func (s *stage) subsets(step plan.Subsets, next *stage) func() error {
	const surelySmallSet = 20
	sets := s.column(step.Of)
	width := step.Of.Type().Width
	k := step.N
	out, chosen := &expansion{next: next}, &next.chosen[0]
	var picks []int
	return out.over(s, func(row int) {
		set := sets.Set(row)
		n := len(set) / width
		switch {
		case n < k:
		case n > surelySmallSet && tooManySubsets(n, k):
			*s.program.omitted += s.weight(row)
		case k == 2 && width == 1:
			for i, first := range set {
				for _, second := range set[i+1:] {
					chosen.Symbols = append(chosen.Symbols, first, second)
					chosen.EndSet()
					out.endRow(row)
				}
			}
		default:
			picks = batch.Sized(picks, k)
			for i := range picks {
				picks[i] = i
			}
			for more := true; more && out.err == nil; more = advancePicks(picks, n) {
				for _, pick := range picks {
					chosen.Symbols = append(chosen.Symbols, set[pick*width:(pick+1)*width]...)
				}
				chosen.EndSet()
				out.endRow(row)
			}
		}
	})
}

// advancePicks moves rising picks below n to the next combination, if there is one.
func advancePicks(picks []int, n int) bool {
	for i := len(picks) - 1; i >= 0; i-- {
		if picks[i] < n-len(picks)+i {
			picks[i]++
			for j := i + 1; j < len(picks); j++ {
				picks[j] = picks[j-1] + 1
			}
			return true
		}
	}
	return false
}

func (s *stage) links(step plan.Links, next *stage) func() error {
	from := s.column(step.From)
	to := s.column(step.To)
	mutual := s.column(step.Mutual)
	width := step.From.Type().Width
	out := &expansion{next: next}
	link := func(row int, source, target []graphoid.Symbol) {
		for slot, node := range [2][]graphoid.Symbol{source, target} {
			next.chosen[slot].Symbols = append(next.chosen[slot].Symbols, node...)
			next.chosen[slot].EndSet()
		}
		out.endRow(row)
	}
	join := func(row int, sources, targets []graphoid.Symbol) {
		if len(sources) == 0 || len(targets) == 0 {
			for node := range slices.Chunk(slices.Concat(sources, targets), width) {
				link(row, node, node)
			}
			return
		}
		for i := 0; i < len(sources); i += width {
			for j := 0; j < len(targets); j += width {
				source, target := sources[i:i+width], targets[j:j+width]
				if len(sources)+len(targets) == 2*width || !slices.Equal(source, target) {
					link(row, source, target)
				}
				if !step.BothWays || slices.Equal(source, target) {
					continue
				}
				comesAnyway := hasNode(sources, target) && hasNode(targets, source)
				if !comesAnyway {
					link(row, target, source)
				}
			}
		}
	}
	return out.over(s, func(row int) {
		sources := from.Set(row)
		targets := to.Set(row)
		peers := mutual.Set(row)
		links := (len(sources)*len(targets) + len(peers)*(len(peers)-width)) / (width * width)
		if links > plan.MaxExpansion {
			*s.program.omitted += s.weight(row)
			return
		}
		if len(sources)+len(targets) > 0 {
			join(row, sources, targets)
		}
		if len(peers) > 0 {
			join(row, peers, peers)
		}
	})
}

// hasNode is batch.HoldsNode for a set in any order.
func hasNode(set, node []graphoid.Symbol) bool {
	for ; len(set) > 0; set = set[len(node):] {
		if slices.Equal(set[:len(node)], node) {
			return true
		}
	}
	return false
}
