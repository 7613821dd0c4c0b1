package subscribe

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/sinks/internal/wire"
)

const (
	prefetchMessages = 32
	consumerLinger   = 30 * time.Second
	cleanupTimeout   = 500 * time.Millisecond
)

var (
	errRunOver = errors.New("the server restarted, or the view was replaced or paged")
	errGap     = errors.New("changes were lost from the stream")
	errSilence = errors.New("the server has gone silent")
)

// tail reads the changes after a snapshot into a backlog, for as long as they have no gap.
// It makes its own consumers, because an ordered one copes with neither a lost stream nor a gap.
type tail struct {
	conn    *nats.Conn
	head    *wire.Head
	backlog *backlog
	outage  *wire.OutageLog
	// After this long without a message the consumer is made anew; after twice as long, the run is given up.
	silence time.Duration

	seq     uint64 // of the last message taken
	start   uint64 // the place in the stream after it
	heardAt time.Time
}

func newTail(conn *nats.Conn, head *wire.Head, backlog *backlog, outage *wire.OutageLog) *tail {
	return &tail{
		conn: conn, head: head, backlog: backlog, outage: outage,
		silence: wire.SilentBeats * time.Duration(head.HeartbeatMS) * time.Millisecond,
		seq:     head.Seq, start: head.Start, heardAt: time.Now(),
	}
}

// follow returns why a new snapshot is needed.
func (t *tail) follow(ctx context.Context) error {
	var retry wire.Backoff
	for {
		before := t.seq
		err := wire.WhileConnected(ctx, t.conn, t.consume)
		advanced := t.seq != before
		switch {
		case errors.Is(err, errRunOver), errors.Is(err, wire.ErrMalformed), errors.Is(err, nats.ErrConnectionClosed):
			return err
		case errors.Is(err, errGap) && !advanced:
			// A new consumer met the gap at once, so it is not a loss in transit.
			return err
		case errors.Is(err, wire.ErrDisconnected):
			t.heardAt = time.Now()
		case time.Since(t.heardAt) >= 2*t.silence:
			return err
		case errors.Is(err, errSilence):
			t.outage.Report(err)
		}
		if advanced {
			retry = wire.Backoff{}
		}
		if !retry.Wait(ctx) {
			return ctx.Err()
		}
	}
}

// consume reads from one consumer until that fails.
func (t *tail) consume(ctx context.Context) error {
	js, err := jetstream.New(t.conn)
	if err != nil {
		return fmt.Errorf("open JetStream: %w", err)
	}
	consumer, err := t.createConsumer(ctx, js)
	if err != nil {
		return fmt.Errorf("read the stream %s: %w", t.head.Stream, err)
	}
	defer t.deleteConsumer(ctx, js, consumer.CachedInfo().Name)
	messages, err := consumer.Messages(jetstream.PullMaxMessages(prefetchMessages))
	if err != nil {
		return fmt.Errorf("read the stream %s: %w", t.head.Stream, err)
	}
	defer messages.Stop()
	for {
		waiting, cancel := context.WithTimeoutCause(ctx, t.silence, errSilence)
		delivery, err := messages.Next(jetstream.NextContext(waiting))
		cause := context.Cause(waiting)
		cancel()
		if err != nil && cause != nil {
			return cause
		}
		if err != nil {
			return fmt.Errorf("read the stream %s: %w", t.head.Stream, err)
		}
		if err := t.accept(ctx, delivery); err != nil {
			return err
		}
	}
}

func (t *tail) createConsumer(ctx context.Context, js jetstream.JetStream) (jetstream.Consumer, error) {
	ctx, cancel := context.WithTimeout(ctx, wire.RequestTimeout)
	defer cancel()
	stream, err := js.Stream(ctx, t.head.Stream)
	if err != nil {
		return nil, err
	}
	if stream.CachedInfo().State.LastSeq+1 < t.start {
		// The stream was lost and made again. The run may well go on in it.
		t.start = 1
	}
	return stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		FilterSubject:     t.head.Subject,
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       t.start,
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: consumerLinger,
		MemoryStorage:     true,
		Replicas:          1,
	})
}

// deleteConsumer may fail: NATS then removes the consumer after consumerLinger.
func (t *tail) deleteConsumer(ctx context.Context, js jetstream.JetStream, name string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	_ = wire.WhileConnected(ctx, t.conn, func(ctx context.Context) error {
		return js.DeleteConsumer(ctx, t.head.Stream, name)
	})
}

func (t *tail) accept(ctx context.Context, delivery jetstream.Msg) error {
	place, err := delivery.Metadata()
	if err != nil {
		return fmt.Errorf("%w: %w", wire.ErrMalformed, err)
	}
	m, err := wire.Decode(delivery.Data())
	switch {
	case err != nil:
		return err
	case m.Run != t.head.Run:
		return errRunOver
	case m.Seq <= t.seq:
		return nil
	case m.Seq > t.seq+1:
		return errGap
	}
	content, err := newBatch(m, len(t.head.Columns))
	if err != nil {
		return err
	}
	t.outage.End()
	if err := t.backlog.add(ctx, content); err != nil {
		return err
	}
	t.seq = m.Seq
	t.start = place.Sequence.Stream + 1
	t.heardAt = time.Now()
	if m.End {
		return errRunOver
	}
	return nil
}
