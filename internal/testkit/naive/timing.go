package naive

import (
	"math/big"
	"time"
)

// timing is what "in order" and "within" ask of the times of a series of edges.
type timing struct {
	inOrder bool
	within  time.Duration // 0 sets no bound
}

func (asked timing) isSet() bool { return asked != timing{} }

var unitLengths = map[string]time.Duration{
	"s": time.Second, "m": time.Minute, "h": time.Hour, "d": 24 * time.Hour, "w": 7 * 24 * time.Hour,
}

func (p *parser) timing() (asked timing) {
	if p.accept("in") {
		p.expect("order")
		asked.inOrder = true
	}
	if p.accept("within") {
		bound := p.length()
		asked.within = time.Duration(bound.n) * unitLengths[bound.unit]
		if asked.within == 0 {
			refuse("within takes a unit of fixed length, not %s", bound.unit)
		}
	}
	return asked
}

// span is the earliest and the latest time of the edges so far.
type span struct {
	begun            bool
	earliest, latest time.Time
}

// along adds an edge to a series, and tells whether that still is as asked.
func (asked timing) along(so span, edge fact) (span, bool) {
	if !asked.isSet() {
		return so, true
	}
	if edge.own == nil {
		return so, false
	}
	at := edge.own.UTC()
	if !so.begun {
		return span{true, at, at}, true
	}
	if asked.inOrder && !at.After(so.latest) {
		return so, false
	}
	if at.Before(so.earliest) {
		so.earliest = at
	}
	if at.After(so.latest) {
		so.latest = at
	}
	return so, asked.within == 0 || so.latest.Sub(so.earliest) <= asked.within
}

// alongEach adds an edge to several series, and gives those that still are as asked.
func (asked timing) alongEach(spans map[span]bool, edge fact) map[span]bool {
	kept := map[span]bool{}
	for so := range spans {
		longer, ok := asked.along(so, edge)
		if ok {
			kept[longer] = true
		}
	}
	return kept
}

// timedHops gives the fewest hops from a node to each that a path with such times reaches. It may pass a node twice,
// but cutting out that loop would give a shorter path that is as good.
func (g graph) timedHops(source int, asked timing) map[int]int {
	type walk struct {
		at int
		span
	}
	least := map[int]int{}
	walks, seen := []walk{{at: source}}, map[walk]bool{}
	for hops := 1; walks != nil; hops++ {
		var longer []walk
		for _, w := range walks {
			for to := range g.nodes {
				for _, edge := range g.links[link{w.at, to}] {
					times, ok := asked.along(w.span, edge)
					next := walk{to, times}
					if !ok || seen[next] {
						continue
					}
					seen[next], longer = true, append(longer, next)
					if least[to] == 0 {
						least[to] = hops
					}
				}
			}
		}
		walks = longer
	}
	return least
}

func (g graph) timedPathRows(source int, asked timing) (rows []fact) {
	least := g.timedHops(source, asked)
	for target := range g.nodes {
		if target != source && least[target] > 0 {
			f := g.row(map[string]int{sourceColumn: source, targetColumn: target})
			f.measures["hops"] = whole(least[target])
			rows = append(rows, f)
		}
	}
	return rows
}

func unixSeconds(at time.Time) *big.Rat {
	return add(big.NewRat(at.Unix(), 1), big.NewRat(int64(at.Nanosecond()), 1e9))
}
