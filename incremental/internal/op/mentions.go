package op

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// mentions holds the rows of one partition, and finds those that mention a node.
type mentions struct {
	rows *cells.Group
	spec *plan.Enrich
	// byNode has the cells of each node, emptied ones too. It is built when it is first of use, which it never is
	// under a measure such as PageRank, and dropped when the cells move.
	byNode map[string][]cells.Place
	packed []byte
	// indexed counts byNode.
	indexed exec.Gauge
}

func newMentions(r *exec.Run, spec *plan.Enrich) *mentions {
	return &mentions{rows: cells.New(r, spec.Rows.Types(), nil), spec: spec}
}

func (m *mentions) release() {
	m.rows.Release()
	m.indexed.Set(m.rows.Run, 0)
}

func (m *mentions) width() int { return m.rows.Types[m.spec.Partition].Width }

func (m *mentions) add(b *graphoid.Batch) error {
	defer m.rows.DropScratch()
	table := &m.rows.Table
	if m.byNode != nil {
		m.rows.PackRows(b)
		for row := range b.Len {
			key, known := m.rows.PackedKey(row), table.Cells
			place := table.FindOrAdd(key, cells.HashKey(key))
			if table.Cells > known {
				m.index(b.Columns, row, place)
			}
		}
	}
	err := m.rows.Add(b)
	before := table.Cells
	m.rows.Compact()
	if table.Cells != before {
		m.byNode = nil
		m.indexed.Set(m.rows.Run, 0)
	}
	return err
}

func (m *mentions) index(columns []graphoid.Vector, row int, place cells.Place) {
	const nodeBytes, placeBytes = 80, 12
	for role := range m.spec.Roles {
		for node := range slices.Chunk(columns[m.spec.Partition+role].Set(row), m.width()) {
			m.packed = batch.AppendSet(m.packed[:0], node)
			known := len(m.byNode)
			m.byNode[string(m.packed)] = append(m.byNode[string(m.packed)], place)
			m.indexed.Add(m.rows.Run, placeBytes+nodeBytes*(len(m.byNode)-known))
		}
	}
}

func (m *mentions) indexAll() {
	m.byNode = map[string][]cells.Place{}
	types := m.rows.Types[:m.rows.Keys]
	columns := batch.New(types).Columns
	for place, c := range m.rows.Table.All() {
		for i := range columns {
			columns[i].Reset()
		}
		batch.UnpackRow(columns, types, m.rows.Table.Key(c))
		m.index(columns, 0, place)
	}
}

// of returns what yields the rows that mention some nodes, given end to end, until the next add.
// Where the nodes are many, that is simply all rows.
func (m *mentions) of(nodes []graphoid.Symbol) func(to batch.Sink) error {
	const fewNodes, rowsPerNode = 8, 32
	if len(nodes)/m.width() > fewNodes+m.rows.Live/rowsPerNode {
		return m.rows.EmitCounted
	}
	if m.byNode == nil {
		m.indexAll()
	}
	var places []cells.Place
	for node := range slices.Chunk(nodes, m.width()) {
		m.packed = batch.AppendSet(m.packed[:0], node)
		places = append(places, m.byNode[string(m.packed)]...)
	}
	slices.Sort(places)
	places = slices.Compact(places)
	return func(to batch.Sink) error { return m.rows.EmitCountedAt(places, to) }
}
