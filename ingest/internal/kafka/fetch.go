package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
)

const (
	// topicFetchBytes is shared among the leaders. Each has one response in decoding and one on its way.
	topicFetchBytes     = 8 << 20
	partitionFetchBytes = 1 << 20
	// longestFetchWait only paces empty fetches: the broker answers as soon as it has a record.
	longestFetchWait = 500 * time.Millisecond
	fetchTimeout     = 30 * time.Second
	// freshFor is how long a response counts as proof that a partition has nothing to read.
	freshFor = 50 * time.Millisecond
	// pauseAtEnd keeps a partition that has reached the end of its span out of fetches.
	pauseAtEnd = time.Hour
)

// fetcher reads the partitions that one broker leads. It fetches while its last response is decoded.
type fetcher struct {
	*follower
	broker   string
	maxBytes int
	// queue puts those last served at the back, since a broker fills its response from the front.
	queue []*partition
	// refusedFor is the pause after the last fetch, if a quota refused that.
	refusedFor time.Duration

	// decoding waits for the unpackers, which read the buffer inUse. The next response goes into spare.
	decoding     sync.WaitGroup
	inUse, spare []byte
}

// run fetches until fetching ends. What it has fetched by then it still emits, unless ctx ends too.
func (f *fetcher) run(ctx, fetching context.Context) {
	defer f.decoding.Wait()
	for fetching.Err() == nil {
		// Another topic's fetch may have met the quota.
		if f.client.FetchPause(f.broker) > 0 {
			f.waitOutThrottle(ctx, fetching)
		}
		f.verify(ctx, fetching)
		f.fetch(ctx, fetching)
	}
}

// fetch asks once for the partitions that are ready, and starts to decode the answer.
func (f *fetcher) fetch(ctx, fetching context.Context) {
	asked := map[int32]*partition{}
	var ready []*partition
	now := time.Now()
	for _, p := range f.queue {
		if p.verified && !p.retryAt.After(now) {
			asked[p.id] = p
			ready = append(ready, p)
		}
	}
	if len(ready) == 0 {
		soonest := slices.MinFunc(f.queue, func(a, b *partition) int { return a.retryAt.Compare(b.retryAt) })
		kafkaconn.Sleep(fetching, time.Until(soonest.retryAt))
		return
	}

	wait := min(max(f.client.Settings.IdleAfter/4, 10*time.Millisecond), longestFetchWait)
	request := newFetchRequest(f.topic, wait, ready...)
	request.MaxBytes = int32(f.maxBytes)
	response, buffer, err := kafkaconn.Ask[*kmsg.FetchResponse](
		fetching, f.client.Conn, f.broker, fetchTimeout, request, f.spare)
	f.spare = buffer
	if fetching.Err() != nil {
		return
	}
	if err == nil && response.ErrorCode != 0 {
		err = fmt.Errorf("fetching %s from %s: %w", f.topic, f.broker, kafkaconn.BrokerError(response.ErrorCode))
	}
	if err != nil {
		for _, p := range ready {
			f.fail(ctx, p, err)
		}
		return
	}

	runs := f.advance(ctx, response, asked)
	if len(runs) > 0 {
		f.decoding.Wait()
		f.inUse, f.spare = f.spare, f.inUse
		f.decode(ctx, runs)
	}
	pause := kafkaconn.ThrottleOf(response)
	if pause > 0 && len(response.Topics) == 0 {
		f.noteRefusal(pause, asked)
	} else {
		f.refusedFor = 0
	}
	if pause > 0 {
		f.waitOutThrottle(ctx, fetching)
	}
}

// advance moves each partition past what the response holds for it, and returns that for decoding.
func (f *fetcher) advance(ctx context.Context, response *kmsg.FetchResponse, asked map[int32]*partition) []batchRun {
	received := time.Now()
	var runs []batchRun
	for _, topic := range response.Topics {
		for i := range topic.Partitions {
			answer := &topic.Partitions[i]
			p := asked[answer.Partition]
			if p == nil {
				continue
			}
			run, err := committedBatches(p, answer)
			if err != nil {
				p.verified = p.verified && !errors.Is(err, kerr.OffsetOutOfRange)
				f.fail(ctx, p, fmt.Errorf("%s partition %d offset %d: %w", f.topic, p.id, p.next, err))
				continue
			}
			if p.retry != (kafkaconn.Backoff{}) {
				p.retry = kafkaconn.Backoff{}
				f.health.set(p.id, nil)
			}
			p.end = run.end
			if f.until != nil && run.next >= f.until[p.id] {
				run.next = max(f.until[p.id], p.next)
				p.retryAt = received.Add(pauseAtEnd)
			}
			switch {
			case run.next > p.next:
				// Waking comes first, or the records of other partitions could overtake these unannounced.
				f.wake(ctx, p)
				p.next = run.next
				p.epoch = knownEpoch(run.epoch)
				runs = append(runs, run)
			case p.next < answer.HighWatermark, kafkaconn.ThrottleOf(response) > 0:
				// It was crowded out of this response, or an open transaction or a quota holds it back.
				f.wake(ctx, p)
			default:
				f.noteQuiet(ctx, p, received)
			}
		}
	}
	return runs
}

// decode gives each run to an unpacker, as soon as one is free.
func (f *fetcher) decode(ctx context.Context, runs []batchRun) {
	for _, run := range runs {
		p := run.partition
		at := slices.Index(f.queue, p)
		f.queue = append(slices.Delete(f.queue, at, at+1), p)
		p.decoding.Store(true)
		f.decoding.Go(func() {
			u := <-f.unpackers
			u.unpack(run, func(chunk *decode.Chunk) bool {
				f.send(ctx, chunk)
				return ctx.Err() == nil
			})
			f.unpackers <- u
			p.decoding.Store(false)
		})
	}
}

// unpacker reads records in place, holding one decompressed batch at a time.
type unpacker struct {
	*decode.Decoder
	decompressor
	health *topicHealth
	// running ends a wait for the registry.
	running context.Context
	// idleAfter is how long a partition must bring only the records of other sources to count as idle.
	idleAfter time.Duration
}

// unpack sends the run as chunks, until send returns false.
func (u *unpacker) unpack(run batchRun, send func(*decode.Chunk) bool) {
	p := run.partition
	sent := run.from
	var epoch int32
	flush := func(next int64) bool {
		if next == sent {
			return true
		}
		sent = next
		release := u.Lease()
		defer release()
		chunk := u.Cut()
		chunk.Partition = p.id
		chunk.TopicID = p.topicID
		chunk.LeaderEpoch = knownEpoch(epoch)
		chunk.Next = next
		chunk.End = run.end
		chunk.Compacted = run.compacted
		chunk.Missing = p.seen.Missing()
		chunk.Idle = u.Where != nil && p.quietFor(chunk) > u.idleAfter && next == run.end
		p.othersOnly = chunk.Idle
		return send(chunk)
	}
	for i := range run.batches {
		batch := &run.batches[i]
		epoch = batch.PartitionLeaderEpoch
		reading := u.unpackBatch(&run, batch, flush)
		if !reading {
			return
		}
	}
	if sent < run.next {
		epoch = run.epoch
		flush(run.next)
	}
}

// unpackBatch gives the decoder the records of a batch that lie within the run, and flushes each full chunk.
// It reports false if reading has stopped.
func (u *unpacker) unpackBatch(run *batchRun, batch *kmsg.RecordBatch, flush func(next int64) bool) bool {
	p := run.partition
	from := max(run.from, batch.FirstOffset)
	until := min(run.next, nextOffset(batch))
	if from >= until || batch.NumRecords == 0 {
		return true
	}
	defer u.release()
	rest, err := u.decompress(compress.Compression(batch.Attributes&codecBits), batch.Records)
	reading := true
	for n := int32(0); n < batch.NumRecords && err == nil && reading; n++ {
		var record decode.Record
		rest, err = readRecord(&record, batch, rest)
		if err != nil || record.Offset < from || record.Offset >= until {
			continue
		}
		if cause := u.AddRecord(&record, &p.seen); cause != nil {
			reading = u.retryOrReject(p, record, cause, func() bool { return flush(from) })
		}
		from = record.Offset + 1
		full := u.Count(len(record.Key) + len(record.Value))
		if full && reading {
			reading = flush(from)
		}
	}
	if err == nil || from >= until {
		return reading
	}
	// The checksum held, so the producer wrote it thus and no retry will help.
	u.rejectBatch(p, batch, from, until, err)
	return flush(until)
}
