package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/temporal"
	"github.com/graphcube/graphcube/internal/plan"
)

// rowNumbers numbers the distinct values behind a relation's links, and uses the numbers of those that are gone again.
type rowNumbers struct {
	types        []plan.Type
	numbers      map[string]uint32
	rows         []string
	uses         []int64
	unused, free []uint32
	packed       []byte
}

func (n *rowNumbers) use(columns []graphoid.Vector, row int, count int64) uint32 {
	if len(n.types) == 0 {
		return 0
	}
	n.packed = batch.AppendRow(n.packed[:0], n.types, columns, row)
	number, found := n.numbers[string(n.packed)]
	if !found {
		number = n.add(string(n.packed))
	}
	n.uses[number] += count
	if n.uses[number] == 0 {
		n.unused = append(n.unused, number)
	}
	return number
}

func (n *rowNumbers) add(row string) uint32 {
	if n.numbers == nil {
		n.numbers = map[string]uint32{}
	}
	if len(n.free) == 0 {
		n.free = append(n.free, uint32(len(n.rows)))
		n.rows = append(n.rows, "")
		n.uses = append(n.uses, 0)
	}
	number := n.free[len(n.free)-1]
	n.free = n.free[:len(n.free)-1]
	n.rows[number] = row
	n.numbers[row] = number
	return number
}

func (n *rowNumbers) forgetUnused() {
	for _, number := range n.unused {
		if n.uses[number] == 0 && n.rows[number] != "" {
			delete(n.numbers, n.rows[number])
			n.rows[number] = ""
			n.free = append(n.free, number)
		}
	}
	n.unused = nil
}

// timedMatches writes the matches of patterns in time. It leaves absent what nothing reads, so that the search can
// count it.
type timedMatches struct {
	*timedGraph
	*temporal.Search
	// patterns have only the columns that are read.
	patterns []plan.Pattern
}

func (g *timedGraph) newTimedMatches() *timedMatches {
	m := &timedMatches{timedGraph: g}
	var sought []temporal.Pattern
	for _, pattern := range g.spec.Patterns {
		p := temporal.Pattern{Pattern: g.asRead(pattern)}
		g.tests = append(g.tests, nil)
		for _, node := range p.Nodes {
			p.Allowed = append(p.Allowed, g.addTest(node.Keep, node.Tags))
			p.ShownNodes = append(p.ShownNodes, node.Column != plan.NoColumn)
		}
		for _, e := range p.Edges {
			p.ShownEdges = append(p.ShownEdges, e.Columns != nil || e.HopsColumn != plan.NoColumn)
		}
		if p.LoneNodes() != nil {
			g.lone = &loneNodes{mentions: map[uint32]int64{}}
		}
		m.patterns = append(m.patterns, p.Pattern)
		sought = append(sought, p)
	}
	on := temporal.Graph{NodesRelation: len(g.relations), Compare: g.compare, Limits: matchLimits}
	m.Search = temporal.NewSearch(g.run, on, sought)
	return m
}

func (g *Operator) asRead(p plan.Pattern) plan.Pattern {
	isRead := func(column int) bool { return column != plan.NoColumn && g.isRead[g.spec.Partition+column] }
	p.Nodes, p.Edges = slices.Clone(p.Nodes), slices.Clone(p.Edges)
	for i, node := range p.Nodes {
		if !isRead(node.Column) {
			p.Nodes[i].Column = plan.NoColumn
		}
	}
	for i, e := range p.Edges {
		if !isRead(e.HopsColumn) {
			p.Edges[i].HopsColumn = plan.NoColumn
		}
		if !slices.ContainsFunc(e.Columns, isRead) {
			p.Edges[i].Columns = nil
		}
	}
	return p
}

func (m *timedMatches) update(changes temporal.Changes, out *batch.Emitter) (exec.Warnings, error) {
	writers := make([]*timedWriter, len(m.patterns))
	err := m.Update(changes, func(pattern int, places []uint32, events []temporal.Event, weight int64) {
		if writers[pattern] == nil {
			writers[pattern] = m.newTimedWriter(&m.patterns[pattern], out)
		}
		writers[pattern].writeMatch(places, events, weight)
	})
	if m.Refused() {
		return exec.Warnings{exec.TooMuchWork: 1}, err
	}
	return nil, err
}

type timedWriter struct {
	*matchWriter
	relations []*timedRelation
	// match has the places, then each edge's length. Unpacked has each edge's row.
	match    []uint32
	unpacked [][]graphoid.Vector
}

func (m *timedMatches) newTimedWriter(p *plan.Pattern, out *batch.Emitter) *timedWriter {
	w := &timedWriter{relations: m.relations}
	var slots []int
	for i, e := range p.Edges {
		slots = append(slots, len(p.Nodes)+i)
		w.unpacked = append(w.unpacked, batch.New(m.spec.Relations[e.Relation].Types()[m.spec.Partition:]).Columns)
	}
	w.matchWriter = m.newMatchWriter(p, slots, out)
	return w
}

func (w *timedWriter) writeMatch(places []uint32, events []temporal.Event, weight int64) {
	w.match = append(w.match[:0], places...)
	for i := range events {
		e, hops := &w.Edges[i], events[i].Row
		if hops != temporal.Unplaced && !e.IsPath() {
			hops = 1
		}
		w.match = append(w.match, hops)
		w.chosen[i] = chosenRow{}
		if e.Columns != nil && hops != temporal.Unplaced {
			w.relations[e.Relation].unpack(&events[i], w.unpacked[i])
			w.chosen[i].columns = w.unpacked[i]
		}
	}
	w.write(w.match, weight)
}

// unpack leaves an event as the only row of the columns after the ends.
func (r *timedRelation) unpack(event *temporal.Event, columns []graphoid.Vector) {
	if r.hasTime {
		columns[2].Numbers = append(columns[2].Numbers[:0], event.Seconds())
	}
	values := columns[r.firstValue():]
	for i := range values {
		values[i].Reset()
	}
	if len(values) > 0 {
		batch.UnpackRow(values, r.values.types, batch.Unpacker(r.values.rows[event.Row]))
	}
}

// timedPaths writes the rows of paths in time.
type timedPaths struct {
	*timedGraph
	*temporal.Reach
}

func (g *timedGraph) newTimedPaths() *timedPaths {
	g.tests = append(g.tests, nil)
	paths := g.spec.Paths
	allowed := [2]*[]bool{g.addTest(paths.Ends[0], nil), g.addTest(paths.Ends[1], nil)}
	return &timedPaths{g, temporal.NewReach(g.run, paths.Timing, allowed)}
}

func (p *timedPaths) update(changes temporal.Changes, out *batch.Emitter) (exec.Warnings, error) {
	w := pathWriter{measuring: &measuring{namedNodes: p.namedNodes}, Emitter: out}
	return nil, p.Update(changes, func(source, target uint32, hops int32, weight int64) {
		w.weight = weight
		w.write(source, target, hops, graphoid.Number{}, nil)
	})
}
