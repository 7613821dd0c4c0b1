package recordlog

import (
	"slices"

	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Log holds the records of the sources that the cube file lists.
type Log struct {
	db *kv.DB
	// sources are by rank. They are set at the start, and then only read.
	sources []*Source
}

// Source is one source's part of the log.
type Source struct {
	catalog.Bound
	db        *kv.DB
	nodes     nodeIndex
	revisions revisions
	thinning  thinning
	erased    erased
}

// New returns a log that has no sources yet.
func New(db *kv.DB) *Log { return &Log{db: db} }

// UseSources names the sources to read and write. It must come before any other use of them.
func (l *Log) UseSources(sources []catalog.Bound) {
	l.sources = nil
	for _, bound := range sources {
		s := &Source{Bound: bound, db: l.db}
		s.revisions.toggles = map[codec.Location][]toggle{}
		l.sources = append(l.sources, s)
	}
}

// Sources returns all sources, by rank. The caller must not change the list.
func (l *Log) Sources() []*Source { return l.sources }

// SourcesOf returns the sources of one type.
func (l *Log) SourcesOf(into string) []*Source {
	return slices.DeleteFunc(slices.Clone(l.sources), func(s *Source) bool { return s.Into != into })
}

// Key returns the key of what the source has of one kind for the chunk at a location.
func (s *Source) Key(kind byte, at codec.Location) []byte {
	return codec.SourceKey(kind, s.ID, uint64(at))
}

// Prefix returns what the source's keys of one kind start with.
func (s *Source) Prefix(kind byte) []byte { return codec.SourceKey(kind, s.ID) }

// EachPage visits the source's pages of keys, members or retried IDs, from a location on.
func (s *Source) EachPage(kind byte, from codec.Location, visit func(at codec.Location, page []byte) error) error {
	return s.db.EachValue(s.Prefix(kind), kv.Span{From: s.Key(kind, from)}, func(key, page []byte) error {
		return visit(codec.LocationIn(key), page)
	})
}
