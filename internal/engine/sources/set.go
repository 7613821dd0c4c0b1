package sources

import (
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// Set is the sources of one engine. It is safe for concurrent use.
type Set struct {
	// All are in the order of the cube file.
	All   []*Source
	Kafka *ingest.Client

	env *shared.Env
	// edgeKafka is another client only in a shard, where it sees just that one's partitions.
	edgeKafka *ingest.Client
	queue     chan Arrival

	// mu guards what follows, and the state of each source.
	mu sync.Mutex
	// epoch is the last that was applied.
	epoch uint64
	// reading is set once the readers may start.
	reading bool
}

// Source is one entry of the cube file. Its exported fields never change.
type Source struct {
	ingest.Source
	Index int
	// Members is set for a source of a dimension.
	Members bool
	// Replica is set where shard 0 reads the same records. That shard alone commits their offsets and dead letters.
	Replica bool

	reader source.Source
	// broker is the reader, if that has one.
	broker source.Brokered
	// inFlight counts the chunks that are delivered and not yet applied.
	inFlight atomic.Int64
	// resuming is held by the one who resumes the source.
	resuming sync.Mutex
	// loggedRejects belongs to the loop.
	loggedRejects int

	// The set's lock guards the rest. The map of partitions is replaced and never changed, so snapshots share it.
	partitions map[int32]Partition
	tally      store.RejectTally
	// retrying is a fault that passes by itself. A halt lasts until the source is resumed, or the next start.
	retrying, halted error
	// groupFault is why the last commit to the consumer group failed.
	groupFault error
	// polledEnds is set while a halt, a full disk or a quota keeps fetches from telling the partitions' ends.
	polledEnds map[int32]int64
	// restarts wait for the loop, which stores them and then sets this to nil.
	restarts []store.Position
	tombstoneWatch
}

// Partition is a stored position, with what this run has learnt about it.
type Partition struct {
	store.Position
	// End is the last stable offset as last seen, or -1.
	End  int64
	Idle bool
	// missing lists the fields that none of its records has had, once sampled is set.
	missing []string
	sampled bool
	// verifyAt is where an unverified partition ended when it became so.
	verifyAt *int64
}

// Finite reports whether the source can be read to an end.
func (s *Source) Finite() bool { return s.reader.Finite() }

// Brokered reports whether its records have partitions, offsets and timestamps.
func (s *Source) Brokered() bool { return s.broker != nil }

// finished needs the lock.
func (s *Source) finished() bool { return s.partitions[0].Finished }

// unfinished reports whether the source has an end, and has yet to be read to it. It needs the lock.
func (s *Source) unfinished() bool { return s.Finite() && !s.finished() }

// update changes every partition. It needs the lock.
func (s *Source) update(change func(number int32, p *Partition)) {
	s.partitions = maps.Clone(s.partitions)
	for number, p := range s.partitions {
		change(number, &p)
		s.partitions[number] = p
	}
}

// Declare describes a cube's sources to the store. It fails on one that could not be read as a whole.
func Declare(cube *config.Cube, log *slog.Logger) ([]store.Source, error) {
	var declared []store.Source
	for _, entry := range cube.Sources {
		reader := source.Open(entry, source.Env{Schema: cube.Schema})
		d := source.Describe(entry)
		content, err := reader.Digest()
		var warnings []string
		switch {
		case errors.Is(err, fs.ErrNotExist):
			d.Gone = true
			err = nil
		case err == nil:
			d.Content = content
			warnings, err = reader.Check()
		}
		for _, warning := range warnings {
			log.Warn(warning)
		}
		if err != nil {
			return nil, err
		}
		declared = append(declared, d)
	}
	return declared, nil
}

// Open loads the stored positions, and reads nothing yet. The store must be bound.
func Open(env *shared.Env) (*Set, error) {
	set := &Set{env: env, queue: make(chan Arrival, queuedChunks), epoch: env.Store.Head().Epoch}
	set.Kafka = ingest.NewClient(env.Cube.Kafka, env.Log)
	set.edgeKafka = set.Kafka
	if env.InCluster() {
		set.edgeKafka = set.Kafka.Only(func(partition int32) bool { return int(partition)%env.Shards == env.Shard })
	}
	for index := range env.Cube.Sources {
		s, err := set.open(index)
		if err != nil {
			set.Close()
			return nil, err
		}
		set.All = append(set.All, s)
	}
	return set, nil
}

func (set *Set) open(index int) (*Source, error) {
	schema, entry := set.env.Cube.Schema, set.env.Cube.Sources[index]
	s := &Source{
		Source: entry, Index: index, Members: schema.Dimension(entry.Into) != nil,
		partitions: map[int32]Partition{}, tally: set.env.Store.RejectTally(index),
	}
	s.Replica = s.Members && set.env.Shard > 0
	client := set.edgeKafka
	if s.Members {
		client = set.Kafka
	}
	s.reader = source.Open(entry, source.Env{Schema: schema, Kafka: client})
	s.broker, _ = s.reader.(source.Brokered)
	s.deletable = s.Brokered() && (s.Members || schema.Edge(s.Into).Key != "")
	positions, err := set.env.Store.Positions(index)
	for _, p := range positions {
		s.partitions[p.Partition] = Partition{Position: p, End: -1, Idle: p.Finished || p.Gone}
	}
	return s, err
}

// Close comes after the readers have returned.
func (set *Set) Close() {
	set.Kafka.Close()
	set.edgeKafka.Close()
}

// Partitions returns those of a source as of the last applied epoch. The caller must not change them.
func (set *Set) Partitions(s *Source) map[int32]Partition {
	set.mu.Lock()
	defer set.mu.Unlock()
	return s.partitions
}

// change runs do under the lock, and then wakes those who wait.
func (set *Set) change(do func()) {
	set.mu.Lock()
	do()
	set.mu.Unlock()
	set.env.Broadcast()
}

// holds tests a condition under the lock.
func (set *Set) holds(condition func() bool) bool {
	set.mu.Lock()
	defer set.mu.Unlock()
	return condition()
}
