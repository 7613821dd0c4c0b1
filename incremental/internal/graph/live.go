package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/graphmeasure"
)

// liveGraph is one partition of a live view. Its input waits as edits, which its output applies when it is flushed.
type liveGraph struct {
	numbering
	links     *adjacency.Graph
	relations []*liveRelation
	states    []nodeState
	output    liveOutput

	// present counts the nodes, loops those linked with themselves, and unusable the links that have such a weight.
	present, loops int
	unusable       int64
	hasIsolated    bool

	edits []edit
	// editWeights has the weights of each edit in turn.
	editWeights []float64
	// noted are the nodes that may come or go in this flush.
	noted []uint32

	charged exec.Gauge
}

// liveOutput keeps a graph's rows up to date.
type liveOutput interface {
	// flush must apply every edit, and then call the graph's settleNodes.
	flush(common commonChanges, to batch.Sink) (exec.Warnings, error)
	// bytes is what it holds beside the graph.
	bytes() int
}

// edit puts a link, or removes it.
type edit struct {
	from, to uint32
	puts     bool
}

type nodeState uint8

const (
	isPresent nodeState = 1 << iota
	hasLoop
	isIsolated
	isNoted
)

func (g *Operator) newLiveGraph(key string) *liveGraph {
	live := &liveGraph{
		numbering: newNumbering(namedNodes{Operator: g, key: key}),
		links:     adjacency.New(g.weightsPerLink()),
	}
	for _, feed := range g.spec.Relations {
		live.relations = append(live.relations, newLiveRelation(feed.Types()[g.spec.Partition:]))
	}
	switch {
	case measuresNodes(g.spec):
		live.output = newLiveMeasures(live)
	case hasFixedPatterns(g.spec):
		live.output = newLiveMatches(live)
	default:
		live.output = &recomputed{liveGraph: live}
	}
	return live
}

func (g *liveGraph) add(input int, b *graphoid.Batch) error {
	for row := range b.Len {
		from, to := g.note(b.Columns[0].Set(row)), g.note(b.Columns[1].Set(row))
		if input == 0 {
			g.addEdit(edit{from, to, b.Weight(row) > 0}, b.Columns[2:], row)
		} else if from != to {
			g.relations[input-1].addEdit(from, to, b, row)
		}
	}
	return g.charge()
}

// addEdit relies on the links' group, which retracts a changed link just before it gives its successor.
func (g *liveGraph) addEdit(e edit, weights []graphoid.Vector, row int) {
	last := len(g.edits) - 1
	if e.puts && last >= 0 && g.edits[last] == (edit{e.from, e.to, false}) {
		g.edits = g.edits[:last]
		g.editWeights = g.editWeights[:last*len(weights)]
		if len(weights) == 0 {
			return
		}
	}
	g.edits = append(g.edits, e)
	for i := range weights {
		g.editWeights = append(g.editWeights, weights[i].Numbers[row].Float())
	}
}

// note returns a node's number.
func (g *liveGraph) note(node []graphoid.Symbol) uint32 {
	number := g.findOrAdd(node)
	g.states = adjacency.Extend(g.states, int(number)+1, 0)
	g.noteNumber(number)
	return number
}

func (g *liveGraph) noteNumber(node uint32) {
	if g.states[node]&isNoted == 0 {
		g.states[node] |= isNoted
		g.noted = append(g.noted, node)
	}
}

func (g *liveGraph) isSpent() bool { return g.isEmpty() }

func (g *liveGraph) flush(common commonChanges, to batch.Sink) (exec.Warnings, error) {
	g.grow()
	warnings, err := g.output.flush(common, to)
	// Only now is no row left that shows a node which has gone.
	for _, node := range g.noted {
		g.states[node] &^= isNoted
		isRelated := func(r *liveRelation) bool { return r.links.Degree(node, adjacency.Either) > 0 }
		if g.states[node] == 0 && !slices.ContainsFunc(g.relations, isRelated) {
			g.forget(node)
		}
	}
	g.noted = nil
	if err == nil {
		err = g.charge()
	}
	if g.isSpent() {
		g.charged.Set(g.run, 0)
	}
	return warnings, err
}

func (g *liveGraph) grow() {
	g.links.Grow(g.span())
	for _, r := range g.relations {
		r.links.Grow(g.span())
	}
}

// applyEdits applies all of the links' own, and tells of each that changes a link.
func (g *liveGraph) applyEdits(tell func(*graphmeasure.Change)) {
	var change graphmeasure.Change
	stride := g.weightsPerLink()
	before := make([]float64, stride)
	for i, e := range g.edits {
		if e.from == e.to {
			g.setLoop(e)
			continue
		}
		change = graphmeasure.Change{From: e.from, To: e.to}
		if stride > 0 && g.links.Ways(e.from, e.to)&adjacency.Out != 0 {
			copy(before, g.links.Weights(e.from, e.to))
			change.WeightsBefore = before
		}
		if e.puts {
			change.WeightsAfter = g.editWeights[i*stride:][:stride]
			change.Before = g.links.Put(e.from, e.to, change.WeightsAfter)
			change.After = change.Before | adjacency.Out
		} else {
			change.Before = g.links.Remove(e.from, e.to)
			change.After = change.Before &^ adjacency.Out
		}
		if change.Before != change.After || !slices.EqualFunc(change.WeightsBefore, change.WeightsAfter, sameValue) {
			g.countUnusable(&change)
			tell(&change)
		}
	}
	g.edits = nil
	g.editWeights = nil
}

// sameValue takes two nulls as the same.
func sameValue(a, b float64) bool { return a == b || a != a && b != b }

func (g *liveGraph) setLoop(e edit) {
	had := g.states[e.from]&hasLoop != 0
	if e.puts && !had {
		g.loops++
		g.states[e.from] |= hasLoop
	} else if had && !e.puts {
		g.loops--
		g.states[e.from] &^= hasLoop
	}
}

func (g *liveGraph) countUnusable(change *graphmeasure.Change) {
	if !g.standsForItself(change.From, change.To) {
		return
	}
	if slices.ContainsFunc(change.WeightsBefore, isUnusable) {
		g.unusable--
	}
	if slices.ContainsFunc(change.WeightsAfter, isUnusable) {
		g.unusable++
	}
}

// nodeChanges are those of one flush.
type nodeChanges struct {
	come, gone []uint32
	// unsure are the nodes that have come, and those whose members have changed.
	unsure []uint32
}

// settleNodes finds out which nodes the graph has, now that its links are up to date.
func (g *liveGraph) settleNodes(common commonChanges) (changes nodeChanges) {
	g.settleIsolated(common)
	g.grow()
	changes.unsure = g.movedNodes(common)
	for _, node := range g.noted {
		state := &g.states[node]
		present := *state&(hasLoop|isIsolated) != 0 || g.links.Degree(node, adjacency.Either) > 0
		switch {
		case present == g.has(node):
		case present:
			*state |= isPresent
			changes.come = append(changes.come, node)
		default:
			*state &^= isPresent
			changes.gone = append(changes.gone, node)
		}
	}
	g.present += len(changes.come) - len(changes.gone)
	changes.unsure = slices.DeleteFunc(changes.unsure, func(node uint32) bool { return !g.has(node) })
	changes.unsure = append(changes.unsure, changes.come...)
	return changes
}

func (g *liveGraph) has(node uint32) bool { return g.states[node]&isPresent != 0 }

func (g *liveGraph) settleIsolated(common commonChanges) {
	joined, left := g.isolatedChanges(&g.hasIsolated, g.links.Links()+g.loops > 0, common)
	for node := range slices.Chunk(joined, g.width()) {
		number := g.note(node)
		g.states[number] |= isIsolated
	}
	for node := range slices.Chunk(left, g.width()) {
		number := g.note(node)
		g.states[number] &^= isIsolated
	}
}

// movedNodes lists, each once, those that the graph had before this flush and whose members have changed.
func (g *liveGraph) movedNodes(common commonChanges) (moved []uint32) {
	if common.anyMoved || len(common.moved) > len(g.nodes) {
		moved = everyNode(g.span())
	} else {
		for node := range slices.Chunk(common.moved, g.width()) {
			if number, found := g.find(node); found {
				moved = append(moved, number)
			}
		}
	}
	return slices.DeleteFunc(moved, func(node uint32) bool { return !g.has(node) })
}
