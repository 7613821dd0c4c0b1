package graph

import (
	"math"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
)

// measureWriter writes the rows of measure and enrich.
type measureWriter struct {
	*namedNodes
	*batch.Emitter
	levels map[float64]graphoid.Symbol
}

func (n *namedNodes) newMeasureWriter(to batch.Sink) *measureWriter {
	return &measureWriter{n, n.partitionEmitter(n.spec.Types(), to), map[float64]graphoid.Symbol{}}
}

// write takes each measure's number, or its node's, and the nodes that the row is about.
func (w *measureWriter) write(values []float64, weight int64, about ...uint32) {
	columns := w.Columns[w.spec.Partition:]
	for i, node := range about {
		w.appendNodes(&columns[i], node)
	}
	columns = columns[len(about):]
	for i, value := range values {
		measure := &w.spec.Measures[i]
		switch {
		case w.spec.Subject == plan.EachLevel:
			level, n := w.level(measure, value)
			columns[2*i].Numbers = append(columns[2*i].Numbers, graphoid.Int(int64(level)))
			columns[2*i+1].Numbers = append(columns[2*i+1].Numbers, n)
		case measure.NamesNode:
			w.appendNodes(&columns[i], uint32(value))
		default:
			columns[i].Numbers = append(columns[i].Numbers, binned(w.recent.number(value), measure.Bins))
		}
	}
	w.EndRow(weight)
}

// recentNumbers spares working out the digits of a value again. In a sparse graph many nodes share one.
type recentNumbers [256]struct {
	value  float64
	number graphoid.Number
}

func (r *recentNumbers) number(value float64) graphoid.Number {
	known := &r[math.Float64bits(value)*0x9e3779b97f4a7c15>>56]
	if known.value != value || known.number.Missing() {
		known.value, known.number = value, graphmeasure.Exact(value)
	}
	return known.number
}

func binned(n graphoid.Number, bins plan.Bins) graphoid.Number {
	if bins == nil {
		return n
	}
	return bins.Of(n)
}

// level returns a node's value as the symbol of a level, and as a number if it is one.
func (w *measureWriter) level(measure *plan.GraphMeasure, value float64) (graphoid.Symbol, graphoid.Number) {
	if measure.NamesNode && w.width() == 1 {
		return w.node(uint32(value))[0], graphoid.Number{}
	}
	if measure.NamesNode {
		return w.run.Dict.Intern(w.text(uint32(value))), graphoid.Number{}
	}
	n := binned(graphmeasure.Exact(value), measure.Bins)
	if n.Missing() {
		return graphoid.Unknown, n
	}
	// A view keeps every text that it has made, so a fraction that is not binned is cut to six digits,
	// of which there are only so many.
	shown, name := n, n.Float()
	if measure.Bins == nil && name != math.Trunc(name) {
		name, _ = strconv.ParseFloat(strconv.FormatFloat(name, 'e', 5, 64), 64)
		shown = graphoid.FromFloat(name)
	}
	if _, ok := w.levels[name]; !ok {
		w.levels[name] = w.run.Dict.Intern(shown.String())
	}
	return w.levels[name], n
}
