package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Operator hands each partition its links, and flushes those that have had any.
type Operator struct {
	run        *exec.Run
	spec       *plan.Graph
	linkTypes  []plan.Type
	partitions map[string]*partition
	touched    []*partition
	isolated   *cells.Group
	// members are those that nodes were last tested by, in these dimensions.
	members    exec.Members
	dimensions []string
	counts     exec.Warnings
	recent     recentNumbers
	// isRead marks the columns of the rows that anything reads.
	isRead []bool
}

type partition struct {
	key string
	graph
	warnings  exec.Warnings
	isTouched bool
}

// graph is the state of one partition.
type graph interface {
	// add takes rows of one of the operator's inputs, without the partition's columns.
	add(input int, rows *graphoid.Batch) error
	// flush yields how the rows have changed, and returns all the graph's warnings.
	flush(common commonChanges, to batch.Sink) (exec.Warnings, error)
	// isSpent reports that nothing would be lost with the graph.
	isSpent() bool
}

// commonChanges concern every graph.
type commonChanges struct {
	// joined and left are the isolated nodes that have come and gone, end to end.
	joined, left []graphoid.Symbol
	// moved are the nodes whose members have changed, unless that may be any.
	moved    []graphoid.Symbol
	anyMoved bool
}

func (c commonChanges) isEmpty() bool {
	return len(c.joined)+len(c.left)+len(c.moved) == 0 && !c.anyMoved
}

// New returns an operator without links.
func New(r *exec.Run, spec *plan.Graph) *Operator {
	g := &Operator{
		run:        r,
		spec:       spec,
		linkTypes:  spec.Links.Types(),
		partitions: map[string]*partition{},
		counts:     exec.Warnings{},
		isRead:     make([]bool, len(spec.Types())),
		members:    r.Members,
		dimensions: slices.Compact(slices.Sorted(slices.Values(spec.Dimensions()))),
	}
	g.isolated = cells.New(r, g.linkTypes[spec.Partition:spec.Partition+1], nil)
	g.isolated.Tracked = cells.ChangedFlag
	return g
}

// ReadBy must be told of each feed that takes the rows, before any input. A column that none reads may be left absent.
func (g *Operator) ReadBy(feed *plan.Feed) {
	feed.Walk(func(e plan.Expr) {
		if input, ok := e.(plan.Input); ok {
			g.isRead[input.Index] = true
		}
	})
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
			return g.touch(key).add(i, &graphoid.Batch{Len: rows.Len, Weights: rows.Weights, Columns: rows.Columns[first:]})
		})
	}
}

func (g *Operator) touch(key string) *partition {
	p := g.partitions[key]
	if p == nil {
		p = &partition{key: key}
		switch {
		case g.spec.IsTimed():
			p.graph = g.newTimedGraph(key)
		case g.run.Live:
			p.graph = g.newLiveGraph(key)
		default:
			p.graph = g.newCollectedGraph(key)
		}
		g.partitions[key] = p
	}
	if !p.isTouched {
		p.isTouched = true
		g.touched = append(g.touched, p)
	}
	return p
}

func (g *Operator) takeCommonChanges() (changes commonChanges) {
	g.isolated.TakeChanges(func(c cells.Cell, before, after []graphoid.Number) {
		node := batch.Unpacker(g.isolated.Table.Key(c))
		if before == nil {
			changes.joined = node.Set(changes.joined)
		} else if after == nil {
			changes.left = node.Set(changes.left)
		}
	})
	for _, name := range g.dimensions {
		was, now := g.members[name], g.run.Members[name]
		if was != now {
			g.noteMoved(&changes, g.run.Schema.Dimension(name), now.ChangedSince(was))
		}
	}
	g.members = g.run.Members
	return changes
}

// noteMoved can tell which nodes some members are only where nodes are at their keys.
func (g *Operator) noteMoved(changes *commonChanges, dimension *graphoid.Dimension, keys []graphoid.Symbol) {
	types := g.spec.Format.Types
	for tag, t := range types {
		if t.Dimension != dimension.Name {
			continue
		}
		var prefix []graphoid.Symbol
		if len(types) > 1 {
			prefix = []graphoid.Symbol{graphoid.Symbol(tag)}
		}
		if g.width() == len(prefix)+1 && t.Levels[0] == dimension.Key {
			for _, key := range keys {
				changes.moved = append(append(changes.moved, prefix...), key)
			}
			return
		}
	}
	changes.anyMoved = changes.anyMoved || len(keys) > 0
}

// isolatedNodes lists them end to end.
func (g *Operator) isolatedNodes() (nodes []graphoid.Symbol) {
	_ = g.isolated.EmitAll(func(b *graphoid.Batch) error { // It does not fail.
		nodes = append(nodes, b.Columns[0].Symbols...)
		return nil
	})
	return nodes
}

// isolatedChanges gives the isolated nodes to a graph that is the only one, or has an edge. Has says that it has them.
func (g *Operator) isolatedChanges(has *bool, hasEdge bool, common commonChanges) (joined, left []graphoid.Symbol) {
	had := *has
	*has = g.spec.Isolated != nil && (g.spec.Partition == 0 || hasEdge)
	switch {
	case had && *has:
		return common.joined, common.left
	case had:
		return nil, append(withoutNodes(g.isolatedNodes(), common.joined, g.width()), common.left...)
	case *has:
		return g.isolatedNodes(), nil
	}
	return nil, nil
}

// withoutNodes takes two lists of nodes, end to end.
func withoutNodes(nodes, unwanted []graphoid.Symbol, width int) (kept []graphoid.Symbol) {
	isUnwanted := map[string]bool{}
	for node := range slices.Chunk(unwanted, width) {
		isUnwanted[string(batch.AppendSet(nil, node))] = true
	}
	for node := range slices.Chunk(nodes, width) {
		if !isUnwanted[string(batch.AppendSet(nil, node))] {
			kept = append(kept, node...)
		}
	}
	return kept
}

// Flush yields how the rows of each graph have changed.
func (g *Operator) Flush(to batch.Sink) error {
	common := g.takeCommonChanges()
	if !common.isEmpty() {
		if g.spec.Partition == 0 {
			g.touch("")
		}
		for key := range g.partitions {
			g.touch(key)
		}
	}
	for i, p := range g.touched {
		p.isTouched = false
		g.touched[i] = nil
		warnings, err := p.flush(common, to)
		if err != nil {
			return err
		}
		g.replaceWarnings(p, warnings)
		if p.isSpent() {
			delete(g.partitions, p.key)
		}
	}
	g.touched = nil
	return nil
}

func (g *Operator) replaceWarnings(p *partition, warnings exec.Warnings) {
	for warning, count := range p.warnings {
		g.counts[warning] -= count
	}
	for warning, count := range warnings {
		g.counts[warning] += count
	}
	p.warnings = warnings
}

// Warnings adds up those of all graphs.
func (g *Operator) Warnings() exec.Warnings { return g.counts }
