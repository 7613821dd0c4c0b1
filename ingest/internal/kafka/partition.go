package kafka

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// partition is the state of one partition. Its fetcher owns it, but for the fields from seen on, which the unpacker
// owns while decoding is set.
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
	// lastRecordAt is when the unpacker last found a record for this source.
	lastRecordAt time.Time
	// othersOnly is set while the unpacker's last chunk was idle, because it had no such records.
	othersOnly bool
}

func (p *partition) position() kafkaconn.Position {
	return kafkaconn.Position{Next: p.next, TopicID: p.topicID, LeaderEpoch: p.epoch}
}

// sendState emits an empty chunk for a partition that is not being decoded.
func (f *follower) sendState(ctx context.Context, p *partition) {
	f.send(ctx, &decode.Chunk{
		Partition: p.id, Next: p.next, TopicID: p.topicID, LeaderEpoch: p.epoch,
		End: p.end, Idle: p.idle, Missing: p.seen.Missing(),
	})
}

// wake takes note that a partition may have more to read.
func (f *follower) wake(ctx context.Context, p *partition) {
	p.quietSince = time.Time{}
	if p.idle {
		p.idle = false
		f.sendState(ctx, p)
	}
}

// markUnseen ends the idleness of a partition that cannot be fetched, since records may arrive there unseen.
func (f *follower) markUnseen(ctx context.Context, p *partition) {
	if !p.decoding.Load() && p.othersOnly {
		p.othersOnly = false
		p.idle = true // As the receiver last heard it.
	}
	f.wake(ctx, p)
}

// fail reports a partition's trouble, backs off from it, and asks for fresh metadata.
func (f *follower) fail(ctx context.Context, p *partition, err error) {
	p.retryAt = time.Now().Add(p.retry.Next())
	f.markUnseen(ctx, p)
	if ctx.Err() == nil {
		f.health.set(p.id, err)
	}
	select {
	case f.recheck <- struct{}{}:
	default:
	}
}

// noteQuiet makes a partition idle once it has had nothing to read for long enough.
func (f *fetcher) noteQuiet(ctx context.Context, p *partition, received time.Time) {
	switch {
	case p.idle || p.decoding.Load():
	case p.quietSince.IsZero():
		p.quietSince = time.Now()
	case received.Sub(p.quietSince) >= f.client.Settings.IdleAfter && time.Since(received) < freshFor:
		p.idle = true
		f.sendState(ctx, p)
	}
}

// quietFor tells how long a partition has had nothing for this source, up to a chunk.
// If that did not make it idle, a rare kind of record would hold its windows open.
func (p *partition) quietFor(chunk *decode.Chunk) time.Duration {
	hasRecords := chunk.Edges != nil || len(chunk.Members)+len(chunk.Rejects) > 0
	if hasRecords || p.lastRecordAt.IsZero() {
		p.lastRecordAt = time.Now()
		return 0
	}
	return time.Since(p.lastRecordAt)
}

// verify checks that the log still holds what was read, for the partitions that are not verified.
// Fetches name the leader's epoch and the topic's id, so they fail if the log changes after this.
func (f *fetcher) verify(ctx, fetching context.Context) {
	var unverified []*partition
	for _, p := range f.queue {
		if !p.verified && !p.retryAt.After(time.Now()) {
			unverified = append(unverified, p)
		}
	}
	if unverified == nil {
		return
	}
	leaders := kafkaconn.Leadership{}
	from := map[int32]kafkaconn.Position{}
	for _, p := range unverified {
		leaders[p.id] = p.leader
		from[p.id] = p.position()
	}
	_, err := f.client.Inspect(fetching, f.topic, leaders, from)
	if found, ok := errors.AsType[*kafkaconn.GapError](err); ok {
		f.gap.Store(found)
	}
	for _, p := range unverified {
		p.verified = err == nil
		if !p.verified && fetching.Err() == nil {
			f.fail(ctx, p, err)
		}
	}
}

// noteRefusal takes a throttled response that names no partition.
func (f *fetcher) noteRefusal(pause time.Duration, asked map[int32]*partition) {
	// A quota on requests asks for a second at most, and may go on refusing at that pace, so such pauses grow.
	if pause == time.Second {
		f.refusedFor = min(2*f.refusedFor+pause, kafkaconn.QuotaWindow)
		f.client.PauseFetches(f.broker, f.refusedFor)
	}
	// The broker answers, so an outage that came before is over.
	for id := range asked {
		f.health.set(id, nil)
	}
}

// waitOutThrottle waits for as long as a quota asks. Records may arrive unseen meanwhile, so no partition stays idle.
func (f *fetcher) waitOutThrottle(ctx, fetching context.Context) {
	f.decoding.Wait()
	for _, p := range f.queue {
		f.markUnseen(ctx, p)
	}
	kafkaconn.Sleep(fetching, f.client.FetchPause(f.broker))
}
