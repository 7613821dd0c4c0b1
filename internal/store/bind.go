package store

import (
	"errors"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
	"github.com/graphcube/graphcube/internal/store/rejects"
)

// Binding is what Bind is about to do. Nothing is written until it is applied.
type Binding struct {
	store *Store
	// Notices tell of the sources that were replaced or are left out.
	Notices []string
}

var catalogKey = []byte{codec.CatalogKind}

// Bind matches the cube file's sources to the stored ones. From then on a source is known by its
// index in the list. It refuses a change that the stored records cannot honour, and writes nothing.
func (s *Store) Bind(schema *graphoid.Schema, declared []Source) (*Binding, error) {
	stored, err := kv.GetJSON[catalog.Catalog](s.db, catalogKey)
	if err != nil {
		return nil, err
	}
	logStarts, err := s.Cut()
	if err != nil {
		return nil, err
	}
	cut := map[uint32]bool{}
	for _, source := range stored.Sources {
		_, cut[source.ID] = logStarts[source.Into]
	}
	s.binding, err = catalog.Bind(stored, schema, declared, s.head.Epoch, func(id uint32) (catalog.Holdings, error) {
		held, err := s.holdingsOf(id)
		held.Cut = cut[id]
		return held, err
	})
	if err != nil {
		return nil, err
	}
	s.UseSources(s.binding.Sources)
	return &Binding{store: s, Notices: s.binding.Notices}, errors.Join(s.LoadTallies(), s.LoadThinning())
}

func (s *Store) holdingsOf(id uint32) (catalog.Holdings, error) {
	positions, err := recordlog.ReadPositions(s.db, id)
	if err != nil {
		return catalog.Holdings{}, err
	}
	tally, err := rejects.ReadTally(s.db, id)
	return catalog.Holdings{
		HasRecords:    slices.ContainsFunc(positions, func(p Position) bool { return p.Records > 0 }),
		Finished:      len(positions) > 0 && positions[0].Finished,
		HasAllRejects: tally.Kept > 0 && tally.Lost == 0,
	}, err
}

// LoadSpellings gives the dictionary the spellings that its texts keep. It comes between Bind and Apply.
// The constants are the texts in the queries of checkpointed views.
func (s *Store) LoadSpellings(constants []string) {
	c := &s.binding.Catalog
	if c.AsWritten == nil {
		c.AsWritten = s.MarkAsWritten(constants, s.head.Epoch)
	}
	s.KeepSpellings(*c.AsWritten)
}

// Apply stores the catalog, removes the records of replaced files, and loads the indexes.
// It keeps what files of members held at neededEpoch and later.
func (b *Binding) Apply(neededEpoch uint64) error {
	s := b.store
	c := &s.binding.Catalog
	c.DropEarlier(neededEpoch)
	err := s.WriteWithTexts(kv.WriteCatalog, func(txn *kv.Txn) error { return kv.SetJSON(txn, catalogKey, c) })
	if err != nil {
		return err
	}
	for _, id := range c.UnusedIDs() {
		for _, kind := range codec.SourceKinds {
			if err := s.db.Sweep(codec.SourceKey(kind, id), func([]byte) bool { return true }); err != nil {
				return err
			}
		}
	}
	return s.loadIndexes()
}

func (s *Store) loadIndexes() error {
	if err := s.LoadNodeIndex(); err != nil {
		return err
	}
	if err := s.LoadErasure(); err != nil {
		return err
	}
	return s.LoadKeys(s.head)
}

// BindAsStored is [Store.Bind] and [Binding.Apply] for reading.
// It writes nothing, and takes a file to hold what was stored of it.
func (s *Store) BindAsStored(schema *graphoid.Schema, declared []Source) (notices []string, err error) {
	stored, err := kv.GetJSON[catalog.Catalog](s.db, catalogKey)
	if err != nil {
		return nil, err
	}
	declared, notices, err = stored.AsStored(schema, declared)
	if err != nil {
		return nil, err
	}
	binding, err := s.Bind(schema, declared)
	if err != nil {
		return nil, err
	}
	return append(notices, binding.Notices...), s.loadIndexes()
}

// OldestEpoch is the earliest that can be read as it stood. Before it, the sources were others, or held other
// records, or members had records that are gone.
func (s *Store) OldestEpoch() uint64 {
	return max(s.binding.Catalog.OldestEpoch, s.ThinnedThrough(), s.OldestUnerasedEpoch())
}

// Provenance changes whenever cells that were counted from the named types can no longer be carried on.
func (s *Store) Provenance(types []string) string { return s.binding.Provenance(types) }

// Former gives the schema and the provenance from before each time that an edge type's columns changed.
func (s *Store) Former() []*catalog.Binding { return s.binding.Former() }
