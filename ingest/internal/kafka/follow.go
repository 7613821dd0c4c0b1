package kafka

import (
	"context"
	"errors"
	"log/slog"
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

// Follow reads the committed records of every partition, new ones too, from the positions in
// from, or else from the earliest. It runs until ctx ends, emit fails or it meets
// a [GapError], and returns that error. After that it calls neither function.
//
// Each partition starts with an empty chunk, and those that exist at the start
// all do so before any data. Later empty chunks tell that Next or Idle has changed. Calls of
// emit are concurrent, but in order for each partition. While one blocks, reading stops.
//
// While brokers or the topic are away, Follow retries. It tells health, which may be nil,
// of each change: an error, or nil once all is well again.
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
		client: c, mapping: m, topic: source.Topic, from: map[int32]kafkaconn.Position{}, until: until, emit: emit, stop: stop,
		partitions: map[int32]*partition{},
		unpackers:  make(chan *unpacker, runtime.GOMAXPROCS(0)),
		recheck:    make(chan struct{}, 1),
		health:     healthBoard{tell: health, log: c.Log.With("topic", source.Topic), troubles: map[int32]error{}},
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
	health  healthBoard
	// gap is set by the fetcher that finds one.
	gap atomic.Pointer[kafkaconn.GapError]
}

// partition is the state of one partition. Its fetcher owns it, seen aside.
type partition struct {
	id      int32
	topicID string
	leader  kafkaconn.Leader
	// verified is set once this leader is known to have what was read.
	verified bool
	// epoch is the leader epoch of the record before next, if known.
	epoch *int32
	// next is where the next fetch starts. Decoding may be behind it.
	next, end int64
	idle      bool
	// quietSince is when the partition was first found read to its end, or zero if it is not.
	quietSince time.Time
	// retryAt keeps a partition that failed out of fetches for a while.
	retryAt time.Time
	retry   kafkaconn.Backoff
	// decoding is set while an unpacker owns seen and the right to emit.
	decoding atomic.Bool
	seen     spec.Presence
	// tookAt is when the unpacker last found a record for this source.
	tookAt time.Time
	// othersOnly is set while the unpacker's last chunk was idle, for want of such records.
	othersOnly bool
}

func (p *partition) position() kafkaconn.Position {
	return kafkaconn.Position{Next: p.next, TopicID: p.topicID, LeaderEpoch: p.epoch}
}

func (f *follower) run(ctx context.Context) {
	var current kafkaconn.Leadership
	stopFetchers := func() {}
	defer func() { stopFetchers() }()
	for retry := (kafkaconn.Backoff{}); ; {
		leaders, err := f.discover(ctx)
		if gap := f.gap.Load(); gap != nil {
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
			current, stopFetchers = leaders, f.startFetchers(ctx, leaders)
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
	if gaps, _ := f.client.Gaps(ctx, f.topic, positions); gaps != nil {
		return &kafkaconn.GapError{Topic: f.topic, Gaps: gaps}
	}
	return found
}

// discover announces new partitions, and returns the leaders of all that are announced.
// It may do the second and fail at the first.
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
	maps.DeleteFunc(from, func(id int32, _ kafkaconn.Position) bool { _, wanted := fresh[id]; return !wanted })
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
			p.next, p.epoch = position.Next, position.LeaderEpoch
		}
		p.end = max(held[id].Until, p.next)
		f.partitions[id], f.from[id] = p, p.position()
		f.sendState(ctx, p)
	}
	return nil
}

// startFetchers returns a function that stops them, once they have emitted all that they fetched.
func (f *follower) startFetchers(ctx context.Context, leaders kafkaconn.Leadership) (stop func()) {
	fetching, cancel := context.WithCancel(ctx)
	var fetchers sync.WaitGroup
	byBroker := leaders.ByBroker()
	for broker, ids := range byBroker {
		fetcher := &fetcher{follower: f, broker: broker, maxBytes: max(topicFetchBytes/len(byBroker), partitionFetchBytes)}
		for _, id := range ids {
			p := f.partitions[id]
			p.retryAt, p.verified, p.leader = time.Time{}, p.verified && p.leader == leaders[id], leaders[id]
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

// sendState emits an empty chunk for a partition that is not being decoded.
func (f *follower) sendState(ctx context.Context, p *partition) {
	f.send(ctx, &decode.Chunk{Partition: p.id, Next: p.next, TopicID: p.topicID, LeaderEpoch: p.epoch, End: p.end, Idle: p.idle, Missing: p.seen.Missing()})
}

// wake takes note that a partition may have more to read.
func (f *follower) wake(ctx context.Context, p *partition) {
	p.quietSince = time.Time{}
	if p.idle {
		p.idle = false
		f.sendState(ctx, p)
	}
}

// loseSight is wake for a partition that cannot be fetched, which may hide records of this source too.
func (f *follower) loseSight(ctx context.Context, p *partition) {
	if !p.decoding.Load() && p.othersOnly {
		p.othersOnly, p.idle = false, true
	}
	f.wake(ctx, p)
}

func (f *follower) fail(ctx context.Context, p *partition, err error) {
	p.retryAt = time.Now().Add(p.retry.Next())
	f.loseSight(ctx, p)
	if ctx.Err() == nil {
		f.health.set(p.id, err)
	}
	select {
	case f.recheck <- struct{}{}:
	default:
	}
}

// wholeTopic stands for a partition in the trouble that concerns them all.
const wholeTopic = -1

// healthBoard sums up the troubles of a topic's partitions as the first of them.
type healthBoard struct {
	mu       sync.Mutex
	tell     func(error)
	log      *slog.Logger
	troubles map[int32]error
	told     string
}

func (h *healthBoard) set(partition int32, trouble error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if trouble == nil && h.troubles[partition] == nil {
		return
	}
	if h.troubles[partition] = trouble; trouble == nil {
		delete(h.troubles, partition)
	}
	var first error
	text := ""
	if len(h.troubles) > 0 {
		first = h.troubles[slices.Min(slices.Collect(maps.Keys(h.troubles)))]
		text = first.Error()
	}
	switch {
	case text == h.told:
		return
	case first == nil:
		h.log.Info("reading the topic again")
	case h.told == "" && !errors.Is(first, kafkaconn.ErrNoShare):
		h.log.Warn("cannot read the topic; retrying", "cause", first)
	}
	if h.told = text; h.tell != nil {
		h.tell(first)
	}
}
