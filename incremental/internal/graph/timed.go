package graph

import (
	"errors"
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/temporal"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
)

// timedGraph is one partition of a search in time, in a question or a live view.
// It turns rows into numbered edits for package temporal, and what that finds into rows.
type timedGraph struct {
	numbering
	search    timedSearch
	relations []*timedRelation
	// tests has those of each pattern's nodes, or of the ends of paths. It has nil for a node without one.
	tests [][]*nodeSet
	// lone is nil unless a pattern has a node without an edge.
	lone *loneNodes

	// uses counts what mentions each node. The nodes in fresh are new since the last flush, and those in unused may be
	// gone.
	uses          []int64
	isKnown       []bool
	fresh, unused []uint32

	charged exec.Gauge
}

// timedSearch is the search for patterns, or that for paths.
type timedSearch interface {
	update(changes temporal.Changes, out *batch.Emitter) (exec.Warnings, error)
	Release()
}

type timedRelation struct {
	hasTime bool
	values  rowNumbers
	edits   []temporal.Edit
}

func (g *Operator) newTimedGraph(key string) *timedGraph {
	t := &timedGraph{numbering: newNumbering(namedNodes{Operator: g, key: key})}
	for i, feed := range g.spec.Relations {
		r := &timedRelation{hasTime: g.spec.Patterns == nil || slices.ContainsFunc(g.spec.Patterns, readsTimeOf(i))}
		r.values.types = feed.Types()[g.spec.Partition+r.firstValue():]
		t.relations = append(t.relations, r)
	}
	if g.spec.Patterns == nil {
		t.search = t.newTimedPaths()
	} else {
		t.search = t.newTimedMatches()
	}
	return t
}

func readsTimeOf(relation int) func(plan.Pattern) bool {
	reads := func(e plan.PatternEdge) bool {
		return e.HasTime && (e.Relation == relation || slices.Contains(e.Ends, relation))
	}
	return func(p plan.Pattern) bool { return slices.ContainsFunc(p.Edges, reads) }
}

// firstValue is the column after the ends and the time.
func (r *timedRelation) firstValue() int {
	if r.hasTime {
		return 3
	}
	return 2
}

// addTest adds a node to the last list of tests, and returns its marks.
func (g *timedGraph) addTest(keep plan.Condition, tags []int) *[]bool {
	tests := &g.tests[len(g.tests)-1]
	if keep == nil && tags == nil {
		*tests = append(*tests, nil)
		return nil
	}
	set := newTestedSet(keep, tags)
	*tests = append(*tests, set)
	return &set.has
}

var errTooManyCopies = errors.New("over 2 billion edges agree on their nodes and their time, " +
	"which is more than a search in time can count; take finer levels")

func (g *timedGraph) add(input int, b *graphoid.Batch) error {
	if input == 0 {
		g.lone.addLinks(g, b)
		return nil
	}
	r := g.relations[input-1]
	before := len(r.edits)
	r.edits = grown(r.edits, b.Len)
	for row, copies := range batch.Weights(b)[:b.Len] {
		if max(copies, -copies) > math.MaxInt32 {
			return errTooManyCopies
		}
		from, to := g.use(b.Columns[0].Set(row), copies), g.use(b.Columns[1].Set(row), copies)
		if from == to {
			continue
		}
		var seconds graphoid.Number
		if r.hasTime {
			seconds = b.Columns[2].Numbers[row]
		}
		values := r.values.use(b.Columns[r.firstValue():], row, copies)
		r.edits = append(r.edits, temporal.NewEdit(from, to, seconds, values, int32(copies)))
	}
	g.run.Charge(temporal.EditBytes * (len(r.edits) - before))
	return g.charge()
}

// grown doubles a list that lacks room, where append would copy a long one many times over.
func grown[T any](list []T, more int) []T {
	if len(list)+more <= cap(list) {
		return list
	}
	return slices.Grow(list, max(more, len(list)))
}

// use returns a node's number, and counts its uses.
func (g *timedGraph) use(node []graphoid.Symbol, count int64) uint32 {
	number := g.findOrAdd(node)
	g.uses = adjacency.Extend(g.uses, int(number)+1, 0)
	g.isKnown = adjacency.Extend(g.isKnown, int(number)+1, false)
	if !g.isKnown[number] {
		g.isKnown[number] = true
		g.fresh = append(g.fresh, number)
	}
	g.uses[number] += count
	if g.uses[number] == 0 {
		g.unused = append(g.unused, number)
	}
	return number
}

func (g *timedGraph) isSpent() bool { return !g.run.Live || g.isEmpty() }

func (g *timedGraph) flush(common commonChanges, to batch.Sink) (exec.Warnings, error) {
	loops := g.lone.takeEdits(g, common)
	toggles, err := g.testNodes(common)
	if err != nil {
		return nil, err
	}
	changes := temporal.Changes{Nodes: g.span(), Toggles: toggles}
	held := 0
	for _, r := range g.relations {
		changes.Edits = append(changes.Edits, r.edits)
		held += temporal.EditBytes * len(r.edits)
		r.edits = nil
	}
	changes.Edits = append(changes.Edits, loops)
	g.run.Charge(-held)
	out := g.partitionEmitter(g.spec.Types(), to)
	warnings, err := g.search.update(changes, out)
	if err != nil {
		return nil, err
	}
	g.forgetUnused()
	if g.isSpent() {
		g.search.Release()
		g.charged.Set(g.run, 0)
	}
	return warnings, out.Close()
}

// testNodes marks the new nodes, which no match has yet, and lists the others whose marks must change.
func (g *timedGraph) testNodes(common commonChanges) (toggles [][]temporal.Toggle, err error) {
	moved := g.movedNodes(common)
	toggles = make([][]temporal.Toggle, len(g.tests))
	for i, tests := range g.tests {
		for node, set := range tests {
			if set == nil {
				continue
			}
			set.grow(g.span())
			if _, err := set.update(&g.namedNodes, g.fresh, nil); err != nil {
				return nil, err
			}
			places, err := set.toggles(&g.namedNodes, set.has, moved, nil)
			if err != nil {
				return nil, err
			}
			for _, place := range places {
				toggles[i] = append(toggles[i], temporal.Toggle{Node: node, Place: place})
			}
		}
	}
	g.fresh = nil
	return toggles, nil
}

func (g *timedGraph) movedNodes(common commonChanges) (moved []uint32) {
	if common.anyMoved || len(common.moved) > len(g.nodes) {
		return slices.DeleteFunc(everyNode(g.span()), func(node uint32) bool { return !g.isKnown[node] })
	}
	for node := range slices.Chunk(common.moved, g.width()) {
		if number, found := g.find(node); found {
			moved = append(moved, number)
		}
	}
	return moved
}

// forgetUnused comes last, when no row is left to write that shows what has gone.
func (g *timedGraph) forgetUnused() {
	for _, node := range g.unused {
		if g.uses[node] == 0 && g.isKnown[node] {
			g.isKnown[node] = false
			g.forget(node)
		}
	}
	g.unused = nil
	for _, r := range g.relations {
		r.values.forgetUnused()
	}
}

// loneNodes makes a relation with a loop at each node of the graph. A nil one does nothing.
type loneNodes struct {
	// mentions counts each node's links, and one more if it is among the isolated nodes.
	mentions    map[uint32]int64
	links       int64
	hasIsolated bool
	edits       []temporal.Edit
}

func (l *loneNodes) addLinks(g *timedGraph, b *graphoid.Batch) {
	if l == nil {
		return
	}
	for row, weight := range batch.Weights(b)[:b.Len] {
		l.links += weight
		l.mention(g, b.Columns[0].Set(row), weight)
		l.mention(g, b.Columns[1].Set(row), weight)
	}
}

func (l *loneNodes) mention(g *timedGraph, node []graphoid.Symbol, count int64) {
	number := g.use(node, count)
	before := l.mentions[number]
	l.mentions[number] += count
	if before+count == 0 {
		delete(l.mentions, number)
	}
	if before == 0 || before+count == 0 {
		l.edits = append(l.edits, temporal.NewEdit(number, number, graphoid.Number{}, 0, int32(count)))
	}
}

func (l *loneNodes) takeEdits(g *timedGraph, common commonChanges) []temporal.Edit {
	if l == nil {
		return nil
	}
	joined, left := g.isolatedChanges(&l.hasIsolated, l.links > 0, common)
	for node := range slices.Chunk(joined, g.width()) {
		l.mention(g, node, 1)
	}
	for node := range slices.Chunk(left, g.width()) {
		l.mention(g, node, -1)
	}
	edits := l.edits
	l.edits = nil
	return edits
}
