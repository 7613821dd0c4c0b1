package catalog

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Bound is a stored source that the cube file lists.
type Bound struct {
	Stored
	// Rank is the source's index in the cube file's list.
	Rank int32
	// Edge is nil for a dimension's source.
	Edge *graphoid.EdgeType
	// places says, for each layout, where the edge type's columns are in it.
	places   [][]int
	declared Source
}

// PlacesAt says where the edge type's columns are in the segments of an epoch, with -1 for one that came later.
func (s *Bound) PlacesAt(epoch uint64) []int {
	at := len(s.Layouts) - 1
	for s.Layouts[at].FromEpoch > epoch {
		at--
	}
	return s.places[at]
}

// Holdings is what the store has of one source.
type Holdings struct {
	// HasRecords is set if a good record was read, and Finished if a file was read to its end.
	HasRecords, Finished bool
	// HasAllRejects is set if there are bad records, and none was let go for the cap.
	HasAllRejects bool
	// Cut is set if retention has let go of edges of its type.
	Cut bool
}

// Binding is a catalog that has been matched to a cube file.
type Binding struct {
	Catalog Catalog
	// Sources are in the cube file's order.
	Sources []Bound
	// Notices tell of the sources that were replaced or are left out.
	Notices []string

	schema *graphoid.Schema
	// epoch is the last that is stored.
	epoch uint64
}

// Bind matches a cube file's sources to those of a store whose last epoch is given. It takes the catalog over.
func Bind(
	c Catalog, schema *graphoid.Schema, declared []Source, epoch uint64, holdingsOf func(id uint32) (Holdings, error),
) (*Binding, error) {
	b := &Binding{Catalog: c, schema: schema, epoch: epoch}
	before := c.stage()
	for rank, d := range declared {
		stored, err := b.match(d, holdingsOf)
		if err != nil {
			return nil, err
		}
		bound := Bound{Rank: int32(rank), Edge: schema.Edge(d.Into), declared: d}
		if bound.Edge != nil {
			bound.places = stored.useColumns(columnsOf(bound.Edge, d), epoch+1)
		}
		if err := b.noteKept(stored, d, holdingsOf); err != nil {
			return nil, err
		}
		bound.Stored = *stored
		b.Sources = append(b.Sources, bound)
	}
	for _, stored := range b.Catalog.Sources {
		if !slices.ContainsFunc(b.Sources, func(bound Bound) bool { return bound.ID == stored.ID }) {
			b.Notices = append(b.Notices, fmt.Sprintf(
				"%s is no longer a source of %s: its records stay stored, and count again if it is put back",
				stored.Name, stored.Into))
		}
	}
	b.updateLineups(c.NextID)
	b.noteStage(before)
	return b, nil
}

// match returns the stored source whose records serve a declared one, or else adds a new one in its place.
func (b *Binding) match(d Source, holdingsOf func(id uint32) (Holdings, error)) (*Stored, error) {
	c := &b.Catalog
	now := readingOf(b.schema, d)
	var earlier []earlierContent
	if at := c.find(d); at >= 0 {
		stored := &c.Sources[at]
		held, err := holdingsOf(stored.ID)
		if err != nil {
			return nil, err
		}
		conflict := stored.conflict(b.schema, d)
		switch {
		case b.grows(stored, d, held):
			return stored, nil
		case d.Gone && (conflict != "" || !held.Finished):
			// It is refused below.
		case conflict == "" && (d.Gone || d.Content == stored.Content):
			return stored, nil
		case d.isFile():
			b.Notices = append(b.Notices,
				d.Name+" or its settings have changed: what it holds now replaces what it held")
			if stored.Reading.Members && conflict == "" {
				earlier = append(stored.Earlier, earlierContent{stored.ID, b.epoch})
			}
		case held.HasRecords:
			return nil, fmt.Errorf("the stored records of the topic %s cannot serve this cube file: %s. "+
				"Nothing was changed. Undo that change, or build a new data directory with "+
				"`graphcube replay rebuild --into DIR`: a new timezone can come from the log, "+
				"and anything else needs --kafka", d.Name, conflict)
		case held.HasAllRejects && stored.Reading.Members == now.Members && stored.Reading.Settings["where"] == "":
			// All that was read is among the rejects, and Kafka may no longer have it. So it stays, to be retried.
			stored.Reading = now
			stored.Layouts, stored.Kept = nil, nil
			return stored, nil
		}
		c.Sources = slices.Delete(c.Sources, at, at+1)
	}
	if d.Gone {
		return nil, fmt.Errorf("%s does not exist, and the store does not hold it; "+
			"put it back, or correct the source's file", d.Name)
	}
	added := Stored{ID: c.NextID, Into: d.Into, Name: d.Name, Content: d.Content, Reading: now, Earlier: earlier}
	c.Sources = append(c.Sources, added)
	c.NextID++
	return &c.Sources[len(c.Sources)-1], nil
}

// updateLineups lets a type's views go on if it has only gained sources, or had files of members replaced.
func (b *Binding) updateLineups(firstNewID uint32) {
	bound := map[string][]Bound{}
	lineups := map[string]lineup{}
	for into := range b.Catalog.Lineups {
		bound[into] = nil
	}
	for _, s := range b.Sources {
		bound[s.Into] = append(bound[s.Into], s)
	}
	for into, sources := range bound {
		was := b.Catalog.Lineups[into]
		now := lineup{Generation: was.Generation}
		for _, s := range sources {
			now.Sources = append(now.Sources, s.ID)
		}
		known := slices.DeleteFunc(sources, func(s Bound) bool { return s.ID >= firstNewID && s.Earlier == nil })
		if !slices.EqualFunc(known, was.Sources, Bound.owns) {
			now.Generation++
			b.Catalog.OldestEpoch = b.epoch + 1
		}
		lineups[into] = now
	}
	b.Catalog.Lineups = lineups
}

// Provenance changes whenever cells that were counted from the named types can no longer be carried on.
func (b *Binding) Provenance(types []string) string {
	digest := sha256.New()
	for _, name := range types {
		_, _ = fmt.Fprintln(digest, name, b.Catalog.Lineups[name].Generation)
		for _, bound := range b.Sources {
			if bound.Into == name && len(bound.Layouts) > 1 {
				_, _ = fmt.Fprintf(digest, "%d %q", bound.ID, bound.Layouts[len(bound.Layouts)-1].Columns)
			}
		}
	}
	return hex.EncodeToString(digest.Sum(nil))
}
