package op

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// join pairs the rows of two sides that share a key. Its work is in proportion to the keys touched.
type join struct {
	run   *exec.Run
	spec  *plan.Join
	keys  []plan.Type
	rests [2][]plan.Type
	// matches holds both sides of each key, and touched those with pending rows.
	matches map[string]*match
	touched []*match
	charged exec.Gauge
}

type match struct {
	key           string
	held, pending [2]countedRows
	isTouched     bool
}

// countedRows counts copies of packed rows. Most hold one row, which needs no map.
type countedRows struct {
	first       string
	firstCopies int64
	others      map[string]int64
}

func (c *countedRows) add(row string, copies int64) {
	_, elsewhere := c.others[row]
	if !elsewhere && (c.firstCopies == 0 || c.first == row) {
		c.first = row
		c.firstCopies += copies
		return
	}
	if c.others == nil {
		c.others = map[string]int64{}
	}
	c.others[row] += copies
	if c.others[row] == 0 {
		delete(c.others, row)
	}
}

// bytes takes every row to be as long as the first.
func (c *countedRows) bytes() int {
	const mapBytes, entryBytes = 224, 44
	if c.others == nil {
		return len(c.first)
	}
	return mapBytes + (1+len(c.others))*(entryBytes+len(c.first))
}

func (m *match) bytes() int {
	const matchBytes = 216
	return matchBytes + len(m.key) + m.held[0].bytes() + m.held[1].bytes() + m.pending[0].bytes() + m.pending[1].bytes()
}

func (c *countedRows) empty() bool { return c.firstCopies == 0 && len(c.others) == 0 }

func (c *countedRows) all(yield func(row string, copies int64) bool) {
	if c.firstCopies != 0 && !yield(c.first, c.firstCopies) {
		return
	}
	for row, copies := range c.others {
		if !yield(row, copies) {
			return
		}
	}
}

func newJoin(r *exec.Run, spec *plan.Join) *join {
	left, right := spec.Left.Types(), spec.Right.Types()
	return &join{
		run:     r,
		spec:    spec,
		keys:    left[:spec.Keys],
		rests:   [2][]plan.Type{left[spec.Keys:], right[spec.Keys:]},
		matches: map[string]*match{},
	}
}

func (j *join) Input(side int) batch.Sink {
	var key, rest []byte
	return func(b *graphoid.Batch) error {
		for row := range b.Len {
			key = batch.AppendRow(key[:0], j.keys, b.Columns, row)
			rest = batch.AppendRow(rest[:0], j.rests[side], b.Columns[len(j.keys):], row)
			m := j.matches[string(key)]
			if m == nil {
				m = &match{key: string(key)}
				j.matches[m.key] = m
				j.charged.Add(j.run, m.bytes())
			}
			if !m.isTouched {
				m.isTouched = true
				j.touched = append(j.touched, m)
			}
			before := m.pending[side].bytes()
			m.pending[side].add(string(rest), b.Weight(row))
			j.charged.Add(j.run, m.pending[side].bytes()-before)
		}
		return j.run.Check()
	}
}

func (j *join) Flush(to batch.Sink) error {
	types := j.spec.Types()
	out := batch.NewEmitter(types, to)
	var absent [2]countedRows
	for side := range absent {
		absent[side].add(string(batch.AbsentRow(j.rests[side])), 1)
	}
	var packed []byte
	for _, m := range j.touched {
		pair := func(sides [2]*countedRows) {
			if sides[0].empty() || sides[1].empty() {
				return
			}
			for left, leftCopies := range sides[0].all {
				for right, rightCopies := range sides[1].all {
					if out.Err != nil {
						return
					}
					packed = append(append(append(packed[:0], m.key...), left...), right...)
					batch.UnpackRow(out.Columns, types, packed)
					out.EndRow(leftCopies * rightCopies)
				}
			}
		}
		j.charged.Add(j.run, -m.bytes())
		j.settle(m, &absent, pair)
	}
	j.touched = nil
	return out.Close()
}

// settle moves a key's pending rows to its held ones, and pairs up what that changes.
// Where rows are only added, it retracts nothing.
func (j *join) settle(m *match, absent *[2]countedRows, pair func(sides [2]*countedRows)) {
	show := func(side int, rows, partners *countedRows) {
		var sides [2]*countedRows
		sides[side] = rows
		sides[1-side] = partners
		pair(sides)
	}
	wasEmpty := [2]bool{m.held[0].empty(), m.held[1].empty()}
	for side := range m.held {
		if j.spec.Pairs {
			show(side, &m.pending[side], &m.held[1-side])
		}
		for row, copies := range m.pending[side].all {
			m.held[side].add(row, copies)
		}
	}
	for side, showsAlone := range [2]bool{j.spec.LeftAlone, j.spec.RightAlone} {
		wasAlone, isAlone := wasEmpty[1-side], m.held[1-side].empty()
		switch {
		case !showsAlone:
		case wasAlone && isAlone:
			show(side, &m.pending[side], &absent[1-side])
		case isAlone:
			show(side, &m.held[side], &absent[1-side])
		case wasAlone:
			// Pending minus held is the retraction of what was held before.
			for row, copies := range m.held[side].all {
				m.pending[side].add(row, -copies)
			}
			show(side, &m.pending[side], &absent[1-side])
		}
	}
	m.pending = [2]countedRows{}
	m.isTouched = false
	if m.held[0].empty() && m.held[1].empty() {
		delete(j.matches, m.key)
	} else {
		j.charged.Add(j.run, m.bytes())
	}
}

func (j *join) Release() { j.charged.Set(j.run, 0) }

func (*join) Warnings() exec.Warnings { return nil }
