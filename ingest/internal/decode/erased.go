package decode

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/spelling"
)

// Sieve keeps the records that name an erased key out of a source's chunks.
type Sieve struct {
	dict *graphoid.Dictionary
	// edge is nil in a source of members.
	edge *graphoid.EdgeType
	into string
	// known counts the keys that were erased before the chunk's first record was read.
	known int
}

func (s Sieve) now() spelling.ErasedSet {
	if s.dict == nil {
		return nil
	}
	return s.dict.Spellings.Erased.Now()
}

// namesErased comes before any text of the entry gets a symbol, so that none of them is stored.
func (s Sieve) namesErased(e *entry) bool {
	erased := s.now()
	switch {
	case erased == nil:
		return false
	case s.edge == nil:
		return erased[s.into].Has(e.key)
	}
	for column, set := range e.sets {
		keys := erased[dimensionOf(s.edge, column)]
		for n := 0; keys != nil && n < len(set); n++ {
			if keys.Has(set[n].Text) {
				return true
			}
		}
	}
	return false
}

func dimensionOf(edge *graphoid.EdgeType, column int) string {
	if column < len(edge.Roles) {
		return edge.Roles[column].Dimension
	}
	return edge.Labels[column-len(edge.Roles)].Dimension
}

// mentions reports whether a bad record holds an erased key that the source's records could name.
func (s Sieve) mentions(erased spelling.ErasedSet, r graphoid.Reject) bool {
	dimensions := []string{s.into}
	for column := 0; s.edge != nil && column < s.edge.TimeColumn(); column++ {
		dimensions = append(dimensions, dimensionOf(s.edge, column))
	}
	texts := [][]byte{r.Record, r.Key}
	for _, header := range r.KafkaHeaders {
		texts = append(texts, header.Value)
	}
	return erased.MentionedIn(dimensions, texts)
}

func (c *Chunk) dropErasedRejects(erased spelling.ErasedSet) {
	if erased == nil {
		return
	}
	before := len(c.Rejects)
	c.Rejects = slices.DeleteFunc(c.Rejects, func(r graphoid.Reject) bool { return c.Sieve.mentions(erased, r) })
	c.Erased += before - len(c.Rejects)
}

// DropErased takes out the records whose keys were erased while the chunk was on its way.
// It reports whether any key was.
func (c *Chunk) DropErased() bool {
	if c.Sieve == nil {
		return false
	}
	erased := c.Sieve.now()
	if erased.Len() == c.Sieve.known {
		return false
	}
	c.Sieve.known = erased.Len()
	c.dropErasedRejects(erased)
	rows := len(c.Members)
	if c.Edges != nil {
		rows = c.Edges.Len
	}
	var kept []int32
	for row := range rows {
		if !c.namesErased(erased, row) {
			kept = append(kept, int32(row))
		}
	}
	c.Erased += rows - len(kept)
	c.keep(kept)
	return true
}

func (c *Chunk) namesErased(erased spelling.ErasedSet, row int) bool {
	has := func(dimension string, symbol graphoid.Symbol) bool {
		return erased[dimension].Has([]byte(c.Sieve.dict.Text(symbol)))
	}
	if c.Edges == nil {
		return has(c.Sieve.into, c.Members[row].Key)
	}
	for column := range c.Sieve.edge.TimeColumn() {
		for _, symbol := range c.Edges.Columns[column].Set(row) {
			if has(dimensionOf(c.Sieve.edge, column), symbol) {
				return true
			}
		}
	}
	return false
}

func (c *Chunk) keep(rows []int32) {
	for i := range c.Rejects {
		reject := &c.Rejects[i]
		reject.GoodBefore, _ = slices.BinarySearch(rows, int32(reject.GoodBefore))
	}
	c.Members, c.Keys = pick(c.Members, rows), pick(c.Keys, rows)
	if rows == nil {
		c.Edges, c.Originals = nil, nil
	}
	if c.Edges != nil {
		c.Edges = c.Edges.Select(rows)
	}
	if o := c.Originals; o != nil {
		texts := o.texts
		o.texts.Packed, o.texts.Ends = nil, nil
		for _, row := range rows {
			for part := range 3 {
				o.texts.Add(texts.At(3*int(row) + part))
			}
		}
		o.places = pick(o.places, rows)
	}
}

func pick[T any](all []T, rows []int32) (picked []T) {
	for i := 0; all != nil && i < len(rows); i++ {
		picked = append(picked, all[rows[i]])
	}
	return picked
}
