package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// pathEnd is the nodes that paths may start, or end, at.
type pathEnd struct {
	// classes has each node's class, or -1 if it is not picked. Examples has one node of each class.
	classes  []int32
	examples []uint32
}

func (e pathEnd) marks() []bool {
	marks := make([]bool, len(e.classes))
	for node, class := range e.classes {
		marks[node] = class >= 0
	}
	return marks
}

func (m *measuring) pick(feed *plan.Feed) (pathEnd, error) {
	end := pathEnd{classes: slices.Repeat([]int32{-1}, m.count)}
	numbers := map[string]int32{}
	classTypes := feed.Types()
	var key []byte
	err := m.evaluate(feed, everyNode(m.count), func(node uint32, columns []graphoid.Vector, row int) {
		key = batch.AppendRow(key[:0], classTypes, columns, row)
		if _, known := numbers[string(key)]; !known {
			numbers[string(key)] = int32(len(numbers))
			end.examples = append(end.examples, node)
		}
		end.classes[node] = numbers[string(key)]
	})
	return end, err
}

// mostClassPairs keeps the counts that are held at one time to some megabytes.
const mostClassPairs = 1 << 17

// paths never holds the pairs. To retract them it searches the old graph again, unless they were only counted.
func (m *measuring) paths() (emit emitter, err error) {
	var ends [2]pathEnd
	for i, feed := range m.spec.Paths.Feeds() {
		ends[i], err = m.pick(feed)
		if err != nil {
			return nil, err
		}
	}
	if m.spec.Subject == plan.PathLink {
		return m.pathLinks(ends)
	}
	search := m.spec.Paths
	lengths, unit := graphmeasure.Lengths(m.weightsOf(search.Weight))
	var counts []topology.HopCount
	if search.Counted && len(ends[0].examples)*len(ends[1].examples) <= mostClassPairs {
		counts, err = m.built.CountHops(m.run.Ctx, ends[0].classes, ends[1].classes)
		m.resultBytes += 24 * len(counts)
		m.built = nil
		ends[0].classes = nil
		ends[1].classes = nil
	}
	m.links = nil
	m.weights = nil
	return func(weight int64, to batch.Sink) (err error) {
		out := pathWriter{m, m.partitionEmitter(m.spec.Types(), to), weight, unit}
		switch {
		case search.Counted && m.built == nil:
			out.writeCounts(counts, ends)
		case search.Counted:
			err = out.countInParts(ends)
		case search.Weight < 0 && !search.WithPath:
			err = m.built.PairHops(m.run.Ctx, ends[0].marks(), ends[1].marks(), out.writeHops)
		default:
			writeTree := func(tree *topology.PathTree) error { return out.writeTree(tree, ends[1]) }
			err = m.built.ShortestPaths(m.run.Ctx, ends[0].marks(), lengths, writeTree)
		}
		if err != nil {
			return err
		}
		return out.Close()
	}, err
}

type pathWriter struct {
	*measuring
	*batch.Emitter
	weight int64
	unit   float64
}

func (w pathWriter) writeCounts(counts []topology.HopCount, ends [2]pathEnd) {
	weight := w.weight
	for _, count := range counts {
		w.weight = weight * count.Pairs
		source := ends[0].examples[count.SourceClass]
		target := ends[1].examples[count.TargetClass]
		w.write(source, target, count.Hops, graphoid.Number{}, nil)
	}
}

// countInParts takes a few classes of sources at a time, where the counts would be nearly as many as the pairs.
func (w pathWriter) countInParts(ends [2]pathEnd) error {
	perPart := int32(max(mostClassPairs/len(ends[1].examples), 1))
	sources := make([]int32, w.count)
	for first := int32(0); int(first) < len(ends[0].examples) && w.Err == nil; first += perPart {
		for node, class := range ends[0].classes {
			sources[node] = -1
			if first <= class && class < first+perPart {
				sources[node] = class
			}
		}
		counts, err := w.built.CountHops(w.run.Ctx, sources, ends[1].classes)
		if err != nil {
			return err
		}
		w.writeCounts(counts, ends)
	}
	return nil
}

func (w pathWriter) writeHops(source uint32, targets []uint32, hops []int32) error {
	for i, target := range targets {
		w.write(source, target, hops[i], graphoid.Number{}, nil)
	}
	return w.Err
}

func (w pathWriter) writeTree(tree *topology.PathTree, targets pathEnd) error {
	var path []uint32
	for _, target := range tree.Reached {
		if targets.classes[target] < 0 {
			continue
		}
		if w.spec.Paths.WithPath {
			path = tree.AppendPath(path[:0], target)
		}
		w.write(tree.Source, target, tree.Hops[target], graphmeasure.Exact(tree.Distances[target]/w.unit), path)
	}
	return w.Err
}

func (w pathWriter) write(source, target uint32, hops int32, distance graphoid.Number, path []uint32) {
	columns := w.Columns[w.spec.Partition:]
	w.appendNodes(&columns[0], source)
	w.appendNodes(&columns[1], target)
	columns[2].Numbers = append(columns[2].Numbers, graphoid.Int(int64(hops)))
	columns[3].Numbers = append(columns[3].Numbers, distance)
	w.appendNodes(&columns[4], path...)
	w.EndRow(w.weight)
}
