package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

// metadataEvery is how soon a new partition is noticed.
const metadataEvery = time.Second

// ErrOutOfRange is wrapped by the error for a position that the topic does not hold:
// retention has removed it, or the topic was truncated or made anew.
var ErrOutOfRange = errors.New("offset out of range")

// Follow reads the committed records of every partition, new ones too, from the offsets in
// from, or else from the earliest. It runs until ctx ends, emit fails or an offset is
// out of range, and returns that error. After that it calls neither function.
//
// Each partition starts with an empty chunk, and those that exist at the start
// all do so before any data. Later empty chunks tell that Next or Idle has changed. Calls of
// emit are concurrent, but in order for each partition. While one blocks, reading stops.
//
// While brokers or the topic are away, Follow retries. It tells health, which may be nil,
// of each change: an error, or nil once all is well again.
func (c *Client) Follow(ctx context.Context, source Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	from map[int32]int64, emit func(*Chunk) error, health func(error),
) error {
	return c.follow(ctx, source, schema, dict, from, nil, emit, health)
}

// follow reads no further than the offsets in until, unless that is nil.
func (c *Client) follow(ctx context.Context, source Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	from, until map[int32]int64, emit func(*Chunk) error, health func(error),
) error {
	m, err := newMapping(source, schema)
	if err != nil {
		return err
	}
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	f := &follower{
		client: c, mapping: m, topic: source.Topic, from: maps.Clone(from), until: until, emit: emit, stop: stop,
		partitions: map[int32]*partition{},
		unpackers:  make(chan *unpacker, runtime.GOMAXPROCS(0)),
		recheck:    make(chan struct{}, 1),
		health:     healthBoard{tell: health, log: c.log.With("topic", source.Topic), troubles: map[int32]error{}},
	}
	for range cap(f.unpackers) {
		f.unpackers <- &unpacker{decoder: newDecoder(m, dict)}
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
	mapping *mapping
	topic   string
	from    map[int32]int64
	until   map[int32]int64
	emit    func(*Chunk) error
	stop    context.CancelCauseFunc

	partitions map[int32]*partition
	unpackers  chan *unpacker
	// recheck asks for fresh metadata ahead of time.
	recheck chan struct{}
	health  healthBoard
}

// partition is the state of one partition. Its fetcher owns it, seen aside.
type partition struct {
	id int32
	// next is where the next fetch starts. Decoding may be behind it.
	next, end int64
	idle      bool
	// quietSince is when the partition was first found read to its end, or zero if it is not.
	quietSince time.Time
	// retryAt keeps a partition that failed out of fetches for a while.
	retryAt time.Time
	retry   backoff
	// decoding is set while an unpacker owns seen and the right to emit.
	decoding atomic.Bool
	seen     presence
}

func (f *follower) run(ctx context.Context) {
	var current leadership
	stopFetchers := func() {}
	defer func() { stopFetchers() }()
	for retry := (backoff{}); ; {
		leaders, err := f.discover(ctx)
		if errors.Is(err, ErrOutOfRange) {
			f.stop(err)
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
			sleep(ctx, retry.next())
			continue
		}
		retry = backoff{}
		select {
		case <-ctx.Done():
		case <-f.recheck:
		case <-time.After(metadataEvery):
		}
	}
}

// discover announces new partitions, and returns the leaders of all that are announced.
// It may do the second and fail at the first.
func (f *follower) discover(ctx context.Context) (leadership, error) {
	found, err := f.client.leaders(ctx, f.topic)
	if err != nil {
		return nil, err
	}
	for id, offset := range f.from {
		if _, exists := found[id]; !exists && offset > 0 && len(f.partitions) == 0 {
			return nil, fmt.Errorf("%w: %s partition %d was read up to offset %d, but is gone; %s",
				ErrOutOfRange, f.topic, id, offset, recreatedRemedy)
		}
	}
	fresh := maps.Clone(found)
	maps.DeleteFunc(fresh, func(id int32, _ string) bool { return f.partitions[id] != nil })
	if len(fresh) > 0 {
		err = f.announce(ctx, fresh)
	}
	leaders := leadership{}
	for id := range f.partitions {
		leaders[id] = found[id]
	}
	return leaders, err
}

func (f *follower) announce(ctx context.Context, fresh leadership) error {
	starts, ends, err := f.bounds(ctx, fresh)
	if err != nil {
		return err
	}
	var partitions []*partition
	for _, id := range slices.Sorted(maps.Keys(fresh)) {
		p := &partition{id: id, next: starts[id], end: ends[id], seen: f.mapping.newPresence()}
		if offset, resumed := f.from[id]; resumed {
			p.next = offset
		}
		if err := f.checkRange(p, starts[id], ends[id]); err != nil {
			return err
		}
		partitions = append(partitions, p)
	}
	for _, p := range partitions {
		f.partitions[p.id] = p
		f.sendState(ctx, p)
	}
	return nil
}

func (f *follower) bounds(ctx context.Context, leaders leadership) (starts, ends map[int32]int64, err error) {
	if starts, err = f.client.offsets(ctx, f.topic, leaders, earliestOffset); err == nil {
		ends, err = f.client.offsets(ctx, f.topic, leaders, latestOffset)
	}
	return starts, ends, err
}

const recreatedRemedy = "the topic was truncated or made anew, so point at the right cluster, or start with an empty data directory"

func (f *follower) checkRange(p *partition, start, end int64) error {
	switch {
	case p.next < start:
		return fmt.Errorf("%w: %s partition %d lost offsets %d to %d before they were read; "+
			"lengthen the topic's retention, and start with an empty data directory to read what is left",
			ErrOutOfRange, f.topic, p.id, p.next, start-1)
	case p.next > end:
		return fmt.Errorf("%w: %s partition %d was read up to offset %d, but now ends at %d; %s",
			ErrOutOfRange, f.topic, p.id, p.next, end, recreatedRemedy)
	}
	return nil
}

// startFetchers returns a function that stops them, once they have emitted all that they fetched.
func (f *follower) startFetchers(ctx context.Context, leaders leadership) (stop func()) {
	fetching, cancel := context.WithCancel(ctx)
	var fetchers sync.WaitGroup
	byBroker := leaders.byBroker()
	for broker, ids := range byBroker {
		fetcher := &fetcher{follower: f, broker: broker, maxBytes: max(topicFetchBytes/len(byBroker), partitionFetchBytes)}
		for _, id := range ids {
			p := f.partitions[id]
			p.retryAt = time.Time{}
			fetcher.queue = append(fetcher.queue, p)
			if broker == "" {
				f.fail(ctx, p, noLeaderError(f.topic, id))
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
func (f *follower) send(ctx context.Context, chunk *Chunk) {
	if ctx.Err() != nil {
		return
	}
	if err := f.emit(chunk); err != nil {
		f.stop(err)
	}
}

// sendState emits an empty chunk for a partition that is not being decoded.
func (f *follower) sendState(ctx context.Context, p *partition) {
	f.send(ctx, &Chunk{Partition: p.id, Next: p.next, End: p.end, Idle: p.idle, Missing: p.seen.missing()})
}

// wake takes note that a partition may have more to read.
func (f *follower) wake(ctx context.Context, p *partition) {
	p.quietSince = time.Time{}
	if p.idle {
		p.idle = false
		f.sendState(ctx, p)
	}
}

func (f *follower) fail(ctx context.Context, p *partition, err error) {
	p.retryAt = time.Now().Add(p.retry.next())
	f.wake(ctx, p)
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
	case h.told == "":
		h.log.Warn("cannot read the topic; retrying", "cause", first)
	}
	if h.told = text; h.tell != nil {
		h.tell(first)
	}
}
