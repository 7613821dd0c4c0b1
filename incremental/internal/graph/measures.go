package graph

import (
	"math"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/spelling"
)

func number(value float64) graphoid.Number {
	if value == math.Trunc(value) && math.Abs(value) < 1<<53 {
		return graphoid.Int(int64(value))
	}
	return graphoid.FromFloat(value)
}

// recentNumbers spares working out the digits of a value again. In a sparse graph many nodes share one.
type recentNumbers [256]struct {
	value  float64
	number graphoid.Number
}

func (r *recentNumbers) number(value float64) graphoid.Number {
	known := &r[math.Float64bits(value)*0x9e3779b97f4a7c15>>56]
	if known.value != value || known.number.Missing() {
		known.value, known.number = value, number(value)
	}
	return known.number
}

// measure returns a function that yields the graph's rows with a weight, as often as it is called.
func (m *measuring) measure() (emit func(weight int64, to batch.Sink) error, err error) {
	if m.count == 0 {
		return func(int64, batch.Sink) error { return nil }, nil
	}
	if measure := m.subgraph(); measure != nil {
		return measure()
	}
	values, err := m.computeMeasures()
	if err != nil {
		return nil, err
	}
	// From here on only the values are needed, and the links' ends if the rows are links.
	if m.built, m.weights = nil, nil; m.spec.Subject != plan.EachLink {
		m.links = nil
	}
	return func(weight int64, to batch.Sink) error { return m.emitRows(values, weight, to) }, nil
}

func (m *measuring) computeMeasures() ([]graphmeasure.Values, error) {
	subject := m.spec.Subject
	if subject == plan.EachLevel {
		subject = plan.EachNode
	}
	g := &graphmeasure.Graph{Built: m.built, Nodes: m.count, Links: m.links, Undirected: m.spec.Undirected, Find: m.find}
	var all []graphmeasure.Values
	for _, measure := range m.spec.Measures {
		call := graphmeasure.Call{GraphMeasure: measure, Weights: m.weightsOf(measure.Weight)}
		values, err := graphmeasure.Named(subject, measure.Function).Compute(m.run.Ctx, g, call)
		if err != nil {
			return nil, err
		}
		all = append(all, values)
	}
	m.warnIf(g.NotConverged, exec.NotConverged)
	m.warnIf(g.HasStart, exec.HasStart)
	m.warnIf(g.LacksStart, exec.LacksStart)
	return all, nil
}

func (m *measuring) warnIf(holds bool, warning exec.Warning) {
	if holds {
		m.warnings[warning] = 1
	}
}

// find returns the node that is spelled just so, or else the first with another spelling of that text.
func (m *measuring) find(name string) (match uint32, found bool) {
	for node := range uint32(m.count) {
		text := m.text(node)
		if text == name {
			return node, true
		}
		if !found && spelling.Equal([]byte(text), []byte(name)) {
			match = node
			found = true
		}
	}
	return match, found
}

// partitionEmitter returns an emitter that fills in the partition's columns, so that its caller writes only the others.
func (m *measuring) partitionEmitter(types []plan.Type, to batch.Sink) *batch.Emitter {
	partition := batch.New(types[:m.spec.Partition])
	batch.UnpackRow(partition.Columns, types[:m.spec.Partition], batch.Unpacker(m.key))
	firstRow := make([]int32, batch.MaxRows)
	return batch.NewEmitter(types, func(b *graphoid.Batch) error {
		for i := range partition.Columns {
			b.Columns[i].AppendRows(&partition.Columns[i], firstRow[:b.Len])
		}
		if err := to(b); err != nil {
			return err
		}
		return m.run.Check()
	})
}

func (m *measuring) appendNodes(column *graphoid.Vector, nodes ...uint32) {
	for _, node := range nodes {
		column.Symbols = append(column.Symbols, m.node(node)...)
	}
	column.EndSet()
}

func (m *measuring) emitRows(values []graphmeasure.Values, weight int64, to batch.Sink) error {
	out := m.partitionEmitter(m.spec.Types(), to)
	levels, recent := map[float64]graphoid.Symbol{}, new(recentNumbers)
	rows := max(len(values[0].Numbers), len(values[0].Nodes))
	for row := 0; row < rows && out.Err == nil; row++ {
		columns := out.Columns[m.spec.Partition:]
		switch m.spec.Subject {
		case plan.EachGraph:
		case plan.EachLink:
			link := m.links[row]
			if m.spec.Undirected && link.From > link.To {
				continue
			}
			m.appendNodes(&columns[0], link.From)
			m.appendNodes(&columns[1], link.To)
			columns = columns[2:]
		default:
			m.appendNodes(&columns[0], uint32(row))
			columns = columns[1:]
		}
		for i, value := range values {
			switch bins := m.spec.Measures[i].Bins; {
			case m.spec.Subject == plan.EachLevel:
				level, n := m.level(value, row, bins, levels)
				columns[2*i].Numbers = append(columns[2*i].Numbers, graphoid.Int(int64(level)))
				columns[2*i+1].Numbers = append(columns[2*i+1].Numbers, n)
			case value.Nodes != nil:
				m.appendNodes(&columns[i], value.Nodes[row])
			default:
				columns[i].Numbers = append(columns[i].Numbers, binned(recent.number(value.Numbers[row]), bins))
			}
		}
		out.EndRow(weight)
	}
	return out.Close()
}

func binned(n graphoid.Number, bins plan.Bins) graphoid.Number {
	if bins == nil {
		return n
	}
	return bins.Of(n)
}

// level returns a node's value as the symbol of a level, and as a number if it is one.
func (m *measuring) level(
	value graphmeasure.Values,
	node int,
	bins plan.Bins,
	known map[float64]graphoid.Symbol,
) (graphoid.Symbol, graphoid.Number) {
	if value.Nodes != nil {
		return m.run.Dict.Intern(m.text(value.Nodes[node])), graphoid.Number{}
	}
	n := binned(number(value.Numbers[node]), bins)
	if n.Missing() {
		return graphoid.Unknown, n
	}
	// The dictionary never forgets a text, so a fraction that is not binned is cut to six digits,
	// of which there are only so many.
	shown, name := n, n.Float()
	if bins == nil && name != math.Trunc(name) {
		name, _ = strconv.ParseFloat(strconv.FormatFloat(name, 'e', 5, 64), 64)
		shown = graphoid.FromFloat(name)
	}
	if _, ok := known[name]; !ok {
		known[name] = m.run.Dict.Intern(shown.String())
	}
	return known[name], n
}
