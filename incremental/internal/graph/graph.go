package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Operator keeps the links of each partition, and measures a partition again when they have changed.
type Operator struct {
	run        *exec.Run
	spec       *plan.Graph
	linkTypes  []plan.Type
	partitions map[string]*partition
	touched    []*partition
	isolated   *cells.Group
	// members are those that the ends of paths were last picked by.
	members exec.Members
	counts  exec.Warnings
}

type partition struct {
	key string
	// A live partition keeps its links in a table. Any other only collects them, as they are never retracted.
	links     *cells.Group
	collected linkList
	relations []*cells.Group
	// emitShown yields the last output again, with a weight.
	emitShown func(weight int64, to batch.Sink) error
	warnings  exec.Warnings
	isTouched bool
}

// New returns an operator without links.
func New(r *exec.Run, spec *plan.Graph) *Operator {
	g := &Operator{
		run:        r,
		spec:       spec,
		linkTypes:  spec.Links.Types(),
		partitions: map[string]*partition{},
		counts:     exec.Warnings{},
		members:    r.Members,
	}
	g.isolated = cells.New(r, g.linkTypes[spec.Partition:spec.Partition+1], nil)
	g.isolated.Tracked = cells.ChangedFlag
	return g
}

func (g *Operator) width() int { return g.linkTypes[g.spec.Partition].Width }

// Input takes the links as input 0, then each of a pattern's relations, then the isolated nodes.
func (g *Operator) Input(i int) batch.Sink {
	if i > len(g.spec.Relations) {
		return g.isolated.Add
	}
	first := g.spec.Partition
	return func(b *graphoid.Batch) error {
		return batch.ByPartition(b, g.linkTypes[:first], func(key string, rows *graphoid.Batch) error {
			p := g.touch(key)
			links := &graphoid.Batch{Len: rows.Len, Weights: rows.Weights, Columns: rows.Columns[first:]}
			if i > 0 {
				return p.relations[i-1].Add(links)
			}
			if g.run.Live {
				return p.links.Add(links)
			}
			p.collected.add(links, 2, 1)
			g.run.Charge(links.Len * (linkBytes + 8*(len(links.Columns)-2)))
			return g.run.Check()
		})
	}
}

// linkBytes is about what a link costs while its graph is measured.
const linkBytes = 32

func (g *Operator) touch(key string) *partition {
	p := g.partitions[key]
	if p == nil {
		p = &partition{key: key}
		link := g.linkTypes[g.spec.Partition:]
		if g.run.Live {
			p.links = cells.New(g.run, link[:2], slices.Repeat([]plan.Fold{{Kind: plan.Sum}}, len(link)-2))
		}
		for _, relation := range g.spec.Relations {
			p.relations = append(p.relations, cells.New(g.run, relation.Types()[g.spec.Partition:], nil))
		}
		g.partitions[key] = p
	}
	if !p.isTouched {
		p.isTouched = true
		g.touched = append(g.touched, p)
	}
	return p
}

// takeCommonChanges reports whether something has changed that all graphs depend on.
func (g *Operator) takeCommonChanges() (changed bool) {
	g.isolated.TakeChanges(func(_ cells.Cell, before, after []graphoid.Number) {
		changed = changed || before == nil || after == nil
	})
	for _, dimension := range g.spec.Dimensions() {
		changed = changed || g.members[dimension] != g.run.Members[dimension]
	}
	g.members = g.run.Members
	return changed
}

// Flush retracts the rows of each graph that has changed, and yields its new ones.
func (g *Operator) Flush(to batch.Sink) error {
	all := g.takeCommonChanges()
	if all && g.spec.Partition == 0 {
		g.touch("")
	}
	for key := range g.partitions {
		if all {
			g.touch(key)
		}
	}
	for i, p := range g.touched {
		p.isTouched = false
		g.touched[i] = nil
		changed := g.collect(p)
		if !changed && !all {
			continue
		}
		if err := g.remeasure(p, to); err != nil {
			return err
		}
	}
	g.touched = nil
	return nil
}

// collect reports whether a partition's links differ from those last measured.
// One more call along a known link changes nothing.
func (g *Operator) collect(p *partition) (changed bool) {
	if p.links == nil {
		return true
	}
	for _, held := range append([]*cells.Group{p.links}, p.relations...) {
		changed = changed || held.Tracked == 0
		held.Tracked = cells.ChangedFlag
		held.TakeChanges(func(cells.Cell, []graphoid.Number, []graphoid.Number) { changed = true })
		held.DropScratch()
	}
	return changed
}

func (g *Operator) remeasure(p *partition, to batch.Sink) error {
	list := p.collected
	p.collected = (linkList{})
	if p.links != nil {
		// After the ends and the row count, each sum is followed by its own count.
		_ = p.links.EmitAll(func(b *graphoid.Batch) error {
			list.add(b, 3, 2)
			return nil
		})
	}
	var isolated []graphoid.Symbol
	if len(list.ends) > 0 || g.spec.Partition == 0 {
		_ = g.isolated.EmitAll(func(b *graphoid.Batch) error {
			isolated = append(isolated, b.Columns[0].Symbols...)
			return nil
		})
	}
	m := g.newMeasuring(p.key, list, isolated)
	m.relations = p.relations
	emit, err := m.measure()
	if err == nil && p.emitShown != nil {
		err = p.emitShown(-1, to)
	}
	if err == nil {
		err = emit(1, to)
	}
	for warning, count := range p.warnings {
		g.counts[warning] -= count
	}
	for warning, count := range m.warnings {
		g.counts[warning] += count
	}
	p.emitShown = emit
	p.warnings = m.warnings
	if m.count == 0 || !g.run.Live {
		delete(g.partitions, p.key)
	}
	return err
}

// Warnings adds up those of all graphs.
func (g *Operator) Warnings() exec.Warnings { return g.counts }
