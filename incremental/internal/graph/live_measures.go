package graph

import (
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
)

func measuresNodes(spec *plan.Graph) bool {
	return spec.Subject == plan.EachNode || spec.Subject == plan.EachLevel
}

// liveMeasures keeps the rows of a graph's nodes, and yields only those in which a value has changed.
type liveMeasures struct {
	*liveGraph
	measures []*liveMeasure
	// shown has each node's last values in turn. They count if it has a row.
	shown  []float64
	hasRow []bool
	// dirty are the nodes whose rows may have changed.
	dirty   []uint32
	isDirty []bool
}

// liveMeasure has a maintainer, or else is computed again when it is stale.
type liveMeasure struct {
	plan.GraphMeasure
	maintainer graphmeasure.Maintainer
	seeds      *nodeSet
	isStale    bool
	// computed has each node's value, from then to the end of the flush.
	computed     []float64
	notConverged bool
}

func newLiveMeasures(g *liveGraph) *liveMeasures {
	l := &liveMeasures{liveGraph: g}
	live := &graphmeasure.Live{Links: g.links, Undirected: g.spec.Undirected, Compare: g.compare, Touch: l.touch}
	for _, measure := range g.spec.Measures {
		m := &liveMeasure{GraphMeasure: measure}
		maintain := graphmeasure.Of(g.spec, measure).Maintain
		if maintain != nil {
			m.maintainer = maintain(live, measure)
		}
		if measure.Seeded {
			m.seeds = newSeeds(measure)
		}
		l.measures = append(l.measures, m)
	}
	return l
}

func (l *liveMeasures) touch(node uint32) {
	if !l.isDirty[node] {
		l.isDirty[node] = true
		l.dirty = append(l.dirty, node)
	}
}

func (l *liveMeasures) grow() {
	nodes := l.span()
	l.shown = adjacency.Extend(l.shown, nodes*len(l.measures), 0)
	l.hasRow = adjacency.Extend(l.hasRow, nodes, false)
	l.isDirty = adjacency.Extend(l.isDirty, nodes, false)
	for _, m := range l.measures {
		if m.maintainer != nil {
			m.maintainer.Grow(nodes)
		}
		if m.seeds != nil {
			m.seeds.grow(nodes)
		}
	}
}

func (l *liveMeasures) flush(common commonChanges, to batch.Sink) (exec.Warnings, error) {
	l.grow()
	l.applyEdits(l.tell)
	nodes := l.settleNodes(common)
	l.grow()
	for _, node := range slices.Concat(nodes.come, nodes.gone) {
		l.touch(node)
	}
	for _, m := range l.measures {
		if err := l.settle(m, nodes); err != nil {
			return nil, err
		}
	}
	if err := l.computeStale(); err != nil {
		return nil, err
	}
	return l.warnings(), l.emitDirty(to)
}

func (l *liveMeasures) tell(change *graphmeasure.Change) {
	for _, m := range l.measures {
		switch {
		case m.maintainer != nil:
			m.maintainer.Link(change)
		case change.Before != change.After:
			m.isStale = true
		case m.Weight >= 0 && !sameValue(change.WeightsBefore[m.Weight], change.WeightsAfter[m.Weight]):
			m.isStale = true
		}
	}
}

func (l *liveMeasures) settle(m *liveMeasure, nodes nodeChanges) (err error) {
	var seeds graphmeasure.Seeds
	if m.seeds != nil {
		seeds.Has = m.seeds.has
		seeds.Changed, err = m.seeds.update(&l.namedNodes, nodes.unsure, nodes.gone)
		if err != nil {
			return err
		}
	}
	if m.maintainer != nil {
		return m.maintainer.Settle(l.run.Ctx, seeds)
	}
	m.isStale = m.isStale || len(nodes.come)+len(nodes.gone)+len(seeds.Changed) > 0
	return nil
}

// computeStale cuts the arrays once, for all the measures that need them.
func (l *liveMeasures) computeStale() error {
	isStale := func(m *liveMeasure) bool { return m.isStale }
	if l.present == 0 || !slices.ContainsFunc(l.measures, isStale) {
		return nil
	}
	cut, live, err := l.cut()
	if err != nil {
		return err
	}
	defer cut.release()
	for _, m := range l.measures {
		if m.isStale {
			if err := l.compute(m, cut, live); err != nil {
				return err
			}
		}
	}
	for _, node := range live {
		l.touch(node)
	}
	return nil
}

func (l *liveMeasures) compute(m *liveMeasure, cut *measuring, live []uint32) error {
	var seeds []bool
	if m.seeds != nil {
		for _, node := range live {
			seeds = append(seeds, m.seeds.has[node])
		}
	}
	g := cut.forMeasures()
	values, err := cut.compute(g, m.GraphMeasure, seeds)
	if err != nil {
		return err
	}
	m.isStale = false
	m.notConverged = g.NotConverged
	m.computed = make([]float64, l.span())
	for number, node := range live {
		m.computed[node] = values.At(number)
		if m.NamesNode {
			m.computed[node] = float64(live[values.Nodes[number]])
		}
	}
	return nil
}

func (l *liveMeasures) warnings() exec.Warnings {
	if l.present == 0 {
		return nil
	}
	warnings := exec.Warnings{exec.UnusableWeights: l.unusable}
	for _, m := range l.measures {
		if m.notConverged {
			warnings[exec.NotConverged] = 1
		}
		if m.seeds != nil {
			warnings[seedsWarning(m.GraphMeasure, m.seeds.count > 0)] = 1
		}
	}
	return warnings
}

func (l *liveMeasures) emitDirty(to batch.Sink) error {
	if l.dirty == nil {
		return nil
	}
	out := l.newMeasureWriter(to)
	values := make([]float64, len(l.measures))
	for _, node := range l.dirty {
		l.isDirty[node] = false
		shown := l.shown[int(node)*len(values):][:len(values)]
		for i, m := range l.measures {
			values[i] = m.value(node, shown[i])
		}
		if l.hasRow[node] && l.has(node) && slices.EqualFunc(shown, values, sameValue) {
			continue
		}
		if l.hasRow[node] {
			out.write(shown, -1, node)
		}
		if l.has(node) {
			out.write(values, 1, node)
		}
		copy(shown, values)
		l.hasRow[node] = l.has(node)
	}
	l.dirty = nil
	for _, m := range l.measures {
		m.computed = nil
	}
	return out.Close()
}

func (m *liveMeasure) value(node uint32, shown float64) float64 {
	switch {
	case m.maintainer != nil:
		return m.maintainer.Value(node)
	case m.computed != nil:
		return m.computed[node]
	}
	return shown
}
