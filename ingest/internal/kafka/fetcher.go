package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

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
}

// run fetches until fetching ends. What it has fetched by then it still emits, unless ctx ends too.
func (f *fetcher) run(ctx, fetching context.Context) {
	var decoding sync.WaitGroup
	defer decoding.Wait()
	var inUse, spare []byte
	for fetching.Err() == nil {
		// Another topic's fetch may have met the quota.
		if f.client.Throttles.Remaining(kafkaconn.RequestKind{Broker: f.broker, Request: kmsg.Fetch}) > 0 {
			f.sitOutThrottle(ctx, fetching, &decoding)
		}
		f.verify(ctx, fetching)
		request, asked := f.request()
		if len(asked) == 0 {
			soonest := slices.MinFunc(f.queue, func(a, b *partition) int { return a.retryAt.Compare(b.retryAt) })
			kafkaconn.Sleep(fetching, time.Until(soonest.retryAt))
			continue
		}
		response, buffer, err := kafkaconn.Ask[*kmsg.FetchResponse](fetching, f.client.Conn, f.broker, fetchTimeout, request, spare)
		if spare = buffer; fetching.Err() != nil {
			return
		}
		if err == nil && response.ErrorCode != 0 {
			err = fmt.Errorf("fetching %s from %s: %w", f.topic, f.broker, kafkaconn.BrokerError(response.ErrorCode))
		}
		if err != nil {
			for _, p := range asked {
				f.fail(ctx, p, err)
			}
			continue
		}
		if runs := f.survey(ctx, response, asked); len(runs) > 0 {
			decoding.Wait()
			inUse, spare = spare, inUse
			f.decode(ctx, runs, &decoding)
		}
		pause := kafkaconn.ThrottleOf(response)
		if pause > 0 && len(response.Topics) == 0 {
			f.noteRefusal(pause, asked)
		} else {
			f.refusedFor = 0
		}
		if pause > 0 {
			f.sitOutThrottle(ctx, fetching, &decoding)
		}
	}
}

// noteRefusal takes a throttled response that names no partition.
func (f *fetcher) noteRefusal(pause time.Duration, asked map[int32]*partition) {
	// A quota on requests asks for a second at most, and may go on refusing at that pace, so such pauses grow.
	if pause == time.Second {
		f.refusedFor = min(2*f.refusedFor+pause, kafkaconn.QuotaWindow)
		f.client.Throttles.Note(f.client.Log, kafkaconn.RequestKind{Broker: f.broker, Request: kmsg.Fetch}, f.refusedFor)
	}
	// The broker answers, so an outage that came before is over.
	for id := range asked {
		f.health.set(id, nil)
	}
}

// sitOutThrottle waits for as long as a quota asks. Records may arrive unseen meanwhile, so no partition stays idle.
func (f *fetcher) sitOutThrottle(ctx, fetching context.Context, decoding *sync.WaitGroup) {
	decoding.Wait()
	for _, p := range f.queue {
		f.loseSight(ctx, p)
	}
	kafkaconn.Sleep(fetching, f.client.Throttles.Remaining(kafkaconn.RequestKind{Broker: f.broker, Request: kmsg.Fetch}))
}

// verify checks that the log still holds what was read, for the partitions where that is in doubt.
// Fetches name the leader's epoch and the topic's id, so they fail if it comes into doubt again.
func (f *fetcher) verify(ctx, fetching context.Context) {
	var doubted []*partition
	for _, p := range f.queue {
		if !p.verified && !p.retryAt.After(time.Now()) {
			doubted = append(doubted, p)
		}
	}
	if doubted == nil {
		return
	}
	leaders, from := kafkaconn.Leadership{}, map[int32]kafkaconn.Position{}
	for _, p := range doubted {
		leaders[p.id], from[p.id] = p.leader, p.position()
	}
	_, err := f.client.Inspect(fetching, f.topic, leaders, from)
	if found, ok := errors.AsType[*kafkaconn.GapError](err); ok {
		f.gap.Store(found)
	}
	for _, p := range doubted {
		if p.verified = err == nil; !p.verified && fetching.Err() == nil {
			f.fail(ctx, p, err)
		}
	}
}

func (f *fetcher) request() (*kmsg.FetchRequest, map[int32]*partition) {
	wait := min(max(f.client.Settings.IdleAfter/4, 10*time.Millisecond), longestFetchWait)
	request := kmsg.NewPtrFetchRequest()
	request.MaxWaitMillis, request.MinBytes, request.MaxBytes = int32(wait.Milliseconds()), 1, int32(f.maxBytes)
	request.IsolationLevel, request.Topics = kafkaconn.ReadCommitted, []kmsg.FetchRequestTopic{{Topic: f.topic, TopicID: f.queue[0].leader.TopicID}}
	asked, now := make(map[int32]*partition, len(f.queue)), time.Now()
	for _, p := range f.queue {
		if !p.verified || p.retryAt.After(now) {
			continue
		}
		wanted := kmsg.NewFetchRequestTopicPartition()
		wanted.Partition, wanted.FetchOffset, wanted.PartitionMaxBytes = p.id, p.next, partitionFetchBytes
		wanted.CurrentLeaderEpoch = p.leader.Epoch
		request.Topics[0].Partitions = append(request.Topics[0].Partitions, wanted)
		asked[p.id] = p
	}
	return request, asked
}

// survey moves each partition past what the response holds for it, and returns that for decoding.
func (f *fetcher) survey(ctx context.Context, response *kmsg.FetchResponse, asked map[int32]*partition) []batchRun {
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
			if p.end = run.end; f.until != nil && run.next >= f.until[p.id] {
				run.next, p.retryAt = max(f.until[p.id], p.next), received.Add(pauseAtEnd)
			}
			switch {
			case run.next > p.next:
				// Waking comes first, or the records of other partitions could overtake these unannounced.
				f.wake(ctx, p)
				p.next, p.epoch = run.next, run.epoch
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

func (f *fetcher) decode(ctx context.Context, runs []batchRun, decoding *sync.WaitGroup) {
	for _, run := range runs {
		p := run.partition
		at := slices.Index(f.queue, p)
		f.queue = append(slices.Delete(f.queue, at, at+1), p)
		p.decoding.Store(true)
		decoding.Go(func() {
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
