package kafka

import (
	"context"
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// metadataEvery is how soon a new partition is noticed.
const metadataEvery = time.Second

// Client reads and writes the records of one Kafka cluster. It is safe for concurrent use.
type Client struct{ *kafkaconn.Conn }

// Follow reads every partition from a position on, until ctx ends, emit fails or it meets a gap.
// The method of the same name in package ingest states the whole contract.
func (c *Client) Follow(ctx context.Context, source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	from map[int32]kafkaconn.Position, emit func(*decode.Chunk) error, health func(error),
) error {
	return c.follow(ctx, source, schema, dict, from, nil, emit, health)
}

// follow reads no further than the offsets in until, unless that is nil.
func (c *Client) follow(ctx context.Context, source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	from map[int32]kafkaconn.Position, until map[int32]int64, emit func(*decode.Chunk) error, health func(error),
) error {
	m, err := spec.NewMapping(source, schema)
	if err != nil {
		return err
	}
	shared, err := decode.OpenSchemas(source.TopicOptions)
	if err != nil {
		return err
	}
	defer shared.Close()
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	f := &follower{
		client: c, mapping: m, topic: source.Topic, until: until, emit: emit, stop: stop,
		from:       map[int32]kafkaconn.Position{},
		partitions: map[int32]*partition{},
		unpackers:  make(chan *unpacker, runtime.GOMAXPROCS(0)),
		recheck:    make(chan struct{}, 1),
		health:     topicHealth{tell: health, log: c.Log.With("topic", source.Topic), troubles: map[int32]error{}},
	}
	maps.Copy(f.from, from)
	large := new(sync.Mutex)
	for range cap(f.unpackers) {
		f.unpackers <- &unpacker{
			Decoder: decode.New(m, dict).Open(running, shared), decompressor: decompressor{large: large},
			health: &f.health, running: running, idleAfter: c.Settings.IdleAfter,
		}
	}
	f.run(running)
	if err := ctx.Err(); err != nil {
		return err
	}
	return context.Cause(running)
}

// follower watches a topic's partitions and their leaders, and runs a fetcher for each leader.
type follower struct {
	client  *Client
	mapping *spec.Mapping
	topic   string
	// from holds where each partition was begun, or is to be.
	from  map[int32]kafkaconn.Position
	until map[int32]int64
	emit  func(*decode.Chunk) error
	stop  context.CancelCauseFunc

	partitions map[int32]*partition
	unpackers  chan *unpacker
	// recheck asks for fresh metadata ahead of time.
	recheck chan struct{}
	health  topicHealth
	// gap is set by the fetcher that finds one.
	gap atomic.Pointer[kafkaconn.GapError]
}

func (f *follower) run(ctx context.Context) {
	var current kafkaconn.Leadership
	stopFetchers := func() {}
	defer func() { stopFetchers() }()
	for retry := (kafkaconn.Backoff{}); ; {
		leaders, err := f.discover(ctx)
		gap := f.gap.Load()
		if gap != nil {
			err = gap
		}
		if errors.Is(err, kafkaconn.ErrOutOfRange) {
			stopFetchers()
			f.stop(f.allGaps(ctx, err))
		}
		if ctx.Err() != nil {
			return
		}
		if leaders != nil && !maps.Equal(leaders, current) {
			stopFetchers()
			current = leaders
			stopFetchers = f.startFetchers(ctx, leaders)
		}
		f.health.set(wholeTopic, err)
		if err != nil {
			kafkaconn.Sleep(ctx, retry.Next())
			continue
		}
		retry = kafkaconn.Backoff{}
		pause := metadataEvery
		if f.client.Throttled() {
			// What a quota allows is better spent on fetches.
			pause = kafkaconn.QuotaWindow
		}
		select {
		case <-ctx.Done():
		case <-f.recheck:
		case <-time.After(pause):
		}
	}
}

// allGaps looks at the whole topic again, once all that was fetched is emitted. If it cannot, it returns found.
func (f *follower) allGaps(ctx context.Context, found error) error {
	positions := maps.Clone(f.from)
	for id, p := range f.partitions {
		positions[id] = p.position()
	}
	gaps, _ := f.client.Gaps(ctx, f.topic, positions)
	if gaps != nil {
		return &kafkaconn.GapError{Topic: f.topic, Gaps: gaps}
	}
	return found
}

// discover announces new partitions, and returns the leaders of all that are announced.
// If announcing fails, it still returns the leaders of those announced before.
func (f *follower) discover(ctx context.Context) (kafkaconn.Leadership, error) {
	found, err := f.client.Leaders(ctx, f.topic)
	if err != nil {
		return nil, err
	}
	if kafkaconn.IsRecreated(found, f.from) {
		_, err := f.client.Inspect(ctx, f.topic, found, f.from)
		return nil, err
	}
	fresh := maps.Clone(found)
	maps.DeleteFunc(fresh, func(id int32, _ kafkaconn.Leader) bool { return f.partitions[id] != nil })
	if len(fresh) > 0 {
		err = f.announce(ctx, fresh)
	}
	leaders := kafkaconn.Leadership{}
	for id := range f.partitions {
		leaders[id] = found[id]
	}
	return leaders, err
}

func (f *follower) announce(ctx context.Context, fresh kafkaconn.Leadership) error {
	from := maps.Clone(f.from)
	if f.until == nil {
		from = kafkaconn.WithAddedPartitions(fresh, from)
	}
	maps.DeleteFunc(from, func(id int32, _ kafkaconn.Position) bool {
		_, wanted := fresh[id]
		return !wanted
	})
	held, err := f.client.Inspect(ctx, f.topic, fresh, from)
	if err != nil {
		return err
	}
	for _, id := range slices.Sorted(maps.Keys(fresh)) {
		p := &partition{
			id: id, topicID: fresh[id].TopicID.String(), leader: fresh[id], verified: true,
			next: held[id].From, seen: f.mapping.NewPresence(),
		}
		if position, resumed := from[id]; resumed {
			p.next = position.Next
			p.epoch = position.LeaderEpoch
		}
		p.end = max(held[id].Until, p.next)
		f.partitions[id] = p
		f.from[id] = p.position()
		f.sendState(ctx, p)
	}
	return nil
}

// startFetchers returns a function that stops them, once they have emitted all that they fetched.
func (f *follower) startFetchers(ctx context.Context, leaders kafkaconn.Leadership) (stop func()) {
	fetching, cancel := context.WithCancel(ctx)
	var fetchers sync.WaitGroup
	byBroker := leaders.ByBroker()
	maxBytes := max(topicFetchBytes/max(len(byBroker), 1), partitionFetchBytes)
	for broker, ids := range byBroker {
		fetcher := &fetcher{follower: f, broker: broker, maxBytes: maxBytes}
		for _, id := range ids {
			p := f.partitions[id]
			p.retryAt = time.Time{}
			p.verified = p.verified && p.leader == leaders[id]
			p.leader = leaders[id]
			fetcher.queue = append(fetcher.queue, p)
			if broker == "" {
				f.fail(ctx, p, kafkaconn.NoLeaderError(f.topic, id))
			}
		}
		if broker != "" {
			fetchers.Go(func() { fetcher.run(ctx, fetching) })
		}
	}
	return func() {
		cancel()
		fetchers.Wait()
	}
}

// send emits a chunk, unless the follower has stopped.
func (f *follower) send(ctx context.Context, chunk *decode.Chunk) {
	if ctx.Err() != nil {
		return
	}
	if err := f.emit(chunk); err != nil {
		f.stop(err)
	}
}
