package source

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
)

// Source gives the records of one entry in the cube file, a chunk at a time. It is safe for concurrent use.
type Source interface {
	// Kind names it in a status.
	Kind() string
	// Finite reports whether it can be read to an end. If so it has just partition 0, whose last chunk alone is idle,
	// and its records come in any order of time.
	Finite() bool
	// Check fails on a source that could not be read as a whole. It does not use the network.
	Check() (warnings []string, err error)
	// Digest sums up what a finite source holds. It wraps [io/fs.ErrNotExist] if that is gone.
	Digest() (string, error)
	// Read emits chunks until a finite source ends, ctx ends, or reading cannot go on.
	Read(ctx context.Context, r Reading) error
	// Load is Read for a job that must end. A finite source is read to its end, and any other within the spans.
	Load(ctx context.Context, r Reading, spans map[int32]ingest.Span, progress func(done float64)) error
	// Ends tells where each partition ends now. A finite source tells none, since its last chunk does.
	Ends(ctx context.Context) (map[int32]int64, error)
	// Throttled reports whether a quota is slowing the reading down.
	Throttled() bool
}

// Brokered is a source whose broker may remove records before they are read, and shows others how far it is read.
type Brokered interface {
	Source
	// Gaps lists the partitions that cannot be read on from their positions.
	Gaps(ctx context.Context, from map[int32]ingest.Position) ([]ingest.Gap, error)
	// Held tells the offsets that each partition still has.
	Held(ctx context.Context) (map[int32]ingest.Span, error)
	// Compaction tells how tombstones are treated.
	Compaction(ctx context.Context) (Compaction, error)
	// ReadPartitions is Read for some partitions only.
	ReadPartitions(ctx context.Context, r Reading, numbers []int32) error
	// Commit shows offsets to lag tools. Reading never resumes from them.
	Commit(ctx context.Context, offsets map[int32]int64) error
}

// Reading says where a read starts, and where its chunks go.
type Reading struct {
	Dictionary *graphoid.Dictionary
	// From leaves out the partitions that are read from their start.
	From map[int32]ingest.Position
	// Emit gets each partition's chunks in order, and may be called for several partitions at once.
	// Its error ends the read.
	Emit func(*ingest.Chunk) error
	// Retrying, if set, is told of a fault that is being retried, and of its end with nil.
	Retrying func(error)
}

// Compaction is how a broker treats tombstones. If that is unknown, it is the zero value.
type Compaction struct {
	Known, Compacts bool
	// Expires is set if retention removes records too.
	Expires bool
	// KeptMillis is how long a tombstone stays at least.
	KeptMillis int64
}

// Env is what sources are opened with. Kafka may be nil where nothing is read from it.
type Env struct {
	Schema *graphoid.Schema
	Kafka  *ingest.Client
}

// kinds has a function for each kind, which returns nil for an entry of another.
var kinds []func(ingest.Source, Env) Source

// Open returns the source of an entry in a cube file that has passed its checks. It does no I/O.
func Open(entry ingest.Source, env Env) Source {
	for _, open := range kinds {
		if s := open(entry, env); s != nil {
			return s
		}
	}
	panic("the source " + entry.Name + " is of no known kind")
}

// IsFinite is [Source.Finite] for an entry that need not be opened.
func IsFinite(entry ingest.Source) bool { return Open(entry, Env{}).Finite() }

// IsBrokered reports whether an entry's source is [Brokered].
func IsBrokered(entry ingest.Source) bool {
	_, brokered := Open(entry, Env{}).(Brokered)
	return brokered
}

// KindOf is [Source.Kind] for an entry that need not be opened.
func KindOf(entry ingest.Source) string { return Open(entry, Env{}).Kind() }

// Describe tells the store how an entry is read, and leaves out what it holds.
func Describe(entry ingest.Source) store.Source {
	return store.Source{
		Into: entry.Into, Name: entry.Name, Fields: entry.Fields, Columns: entry.Columns,
		TimeFormat: entry.TimeFormat, Settings: entry.ReadingSettings(),
	}
}
