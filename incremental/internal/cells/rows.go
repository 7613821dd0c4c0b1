package cells

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
)

// Rows holds rows that were taken under a lock, to be worked on outside it.
type Rows struct {
	Group   *Group
	batches []*graphoid.Batch
	// Stream works the rows out as it yields them, and Len is then an upper bound. Warnings are what it has met.
	Stream   func(to batch.Sink) error
	Warnings func() []string
	Len      int
}

// Keep is a sink that copies rows in. It never fails.
func (c *Rows) Keep(b *graphoid.Batch) error {
	c.batches = append(c.batches, batch.Clone(b))
	c.Len += b.Len
	return nil
}

// Emit yields the rows.
func (c *Rows) Emit(to batch.Sink) error {
	if c.Group != nil {
		return c.Group.EmitAll(to)
	}
	if c.Stream != nil {
		return c.Stream(to)
	}
	for _, b := range c.batches {
		if err := to(b); err != nil {
			return err
		}
	}
	return nil
}

// Copy returns a group's rows as they are now.
func Copy(g *Group) *Rows {
	if len(g.bags.items) == 0 {
		return &Rows{Group: g.clone(), Len: g.Live}
	}
	c := &Rows{}
	_ = g.EmitAll(c.Keep) // Keep does not fail.
	return c
}

// NotBefore returns the rows whose time in a column is not before oldestKept.
func (c *Rows) NotBefore(column int, oldestKept graphoid.Instant) *Rows {
	return &Rows{Stream: func(to batch.Sink) error {
		return c.Emit(func(b *graphoid.Batch) error {
			rows := slices.DeleteFunc(
				batch.AllRows(b.Len),
				func(row int32) bool { return b.Columns[column].Instants[row].Compare(oldestKept) < 0 },
			)
			if len(rows) == 0 {
				return nil
			}
			return to(b.Select(rows))
		})
	}}
}
