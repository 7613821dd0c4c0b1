package publish

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// envelopeBytes is the space kept in a message for all but its rows.
const envelopeBytes = 16 << 10

// part is one message's share of a change or a snapshot.
type part struct {
	rows     []byte // JSON arrays, joined by commas
	count    int
	omitted  int
	progress *sink.Mark // on the last part
}

// packer is the publisher's sink. It cuts rows into parts that each fit a message, for the stream or for the pages
// of a snapshot. A part's memory is reused for the next.
type packer struct {
	partBytes    int
	maxRowBytes  int
	warningBytes int
	emit         func(part) error

	columns []graphoid.Column
	current part
}

func newPacker(partBytes, maxPayload int, emit func(part) error) *packer {
	envelope := min(envelopeBytes, maxPayload/2)
	return &packer{
		partBytes:    min(partBytes, maxPayload-envelope),
		maxRowBytes:  maxPayload - envelope,
		warningBytes: envelope / 4,
		emit:         emit,
	}
}

// pack emits a whole result, in at least one part.
func (p *packer) pack(ctx context.Context, result *graphoid.Result) error {
	// Each result has a packer of its own, and carries its columns.
	if err := p.Snapshot(ctx, sink.Shape{Columns: result.Columns, Unmerged: result.Unmerged}); err != nil {
		return err
	}
	if err := sink.Send(ctx, p, result); err != nil || !result.Partial {
		return err
	}
	return p.flush()
}

// Snapshot emits nothing. A subscriber learns the shape from the head that it asks for.
func (p *packer) Snapshot(_ context.Context, shape sink.Shape) error {
	p.columns = shape.Columns
	p.current = part{}
	return nil
}

// Changes emits the parts that fill up, and keeps the last for the mark.
func (p *packer) Changes(_ context.Context, rows iter.Seq[graphoid.Row]) error {
	var encoded []byte
	for row := range rows {
		encoded = wire.AppendRow(encoded[:0], p.columns, row)
		if row.Copies > 0 && len(encoded) > p.maxRowBytes {
			// It is sent as a delete, so that an earlier, smaller value does not pass for the current one.
			p.current.omitted++
			encoded = wire.AppendRow(encoded[:0], p.columns, graphoid.Row{Cells: row.Cells})
		}
		// Nulls can make a delete a little longer than its row. Past that, the row was never sent.
		if len(encoded) > p.maxRowBytes+len("null")*len(p.columns) {
			continue
		}
		if p.current.count > 0 && len(p.current.rows)+len(encoded) >= p.partBytes {
			if err := p.flush(); err != nil {
				return err
			}
		}
		if p.current.count > 0 {
			p.current.rows = append(p.current.rows, ',')
		}
		p.current.rows = append(p.current.rows, encoded...)
		p.current.count++
	}
	return nil
}

// Progress emits the last part, with as many of the mark's warnings as fit.
func (p *packer) Progress(_ context.Context, mark sink.Mark) error {
	free := p.warningBytes
	for i, warning := range mark.Warnings {
		quoted, _ := json.Marshal(warning) // A string always marshals.
		free -= len(quoted) + len(",")
		if free < 0 {
			more := fmt.Sprintf("%d more warnings; query the view to read them", len(mark.Warnings)-i)
			mark.Warnings = append(mark.Warnings[:i:i], more)
			break
		}
	}
	p.current.progress = &mark
	return p.flush()
}

func (p *packer) flush() error {
	err := p.emit(p.current)
	p.current = part{rows: p.current.rows[:0]}
	return err
}

// sender numbers the messages of one run, and stores them in the stream in that order.
type sender struct {
	view    *publication
	run     string
	subject string

	// mu is held until a message is stored, which keeps the stream in order.
	mu       sync.Mutex
	seq      uint64
	position uint64 // of the last message in the stream
	sentAt   time.Time
	err      error // once set, nothing more is sent
}

func newSender(view *publication) *sender {
	return &sender{view: view, run: rand.Text()[:16], subject: view.stream.names.Changes() + view.token}
}

// send retries until the message is stored. Subscribers skip a repeat by its number. End marks the run's last message.
func (s *sender) send(ctx context.Context, content part, end bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	m := wire.Message{Run: s.run, Seq: s.seq + 1, End: end, Omitted: content.omitted, Progress: content.progress}
	data, err := m.Encode(content.rows)
	if err == nil {
		err = s.store(ctx, data)
	}
	if err != nil {
		s.err = err
		return err
	}
	s.seq = m.Seq
	s.sentAt = time.Now()
	s.view.stored(content, len(data))
	return nil
}

func (s *sender) store(ctx context.Context, data []byte) error {
	var retry wire.Backoff
	for attempt := 1; ; attempt++ {
		position, err := s.view.stream.store(ctx, s.subject, data)
		if err == nil {
			s.position = position
			return nil
		}
		if isTooLarge(err) || errors.Is(err, nats.ErrConnectionClosed) {
			return err
		}
		// The second attempt brings back a lost stream, which is no outage.
		if attempt > 1 && ctx.Err() == nil {
			s.view.failed(err)
		}
		if !retry.Wait(ctx) {
			return err
		}
	}
}

// beat sends an empty message whenever none has gone out for a heartbeat, until beating ends or a send fails.
func (s *sender) beat(beating, sending context.Context) {
	for {
		s.mu.Lock()
		wait := s.view.limits.Heartbeat - time.Since(s.sentAt)
		s.mu.Unlock()
		if !wire.Sleep(beating, wait) {
			return
		}
		if wait > 0 {
			continue
		}
		if err := s.send(sending, part{}, false); err != nil {
			return
		}
	}
}

// head opens a snapshot that the next message follows.
func (s *sender) head(result *graphoid.Result) wire.Head {
	s.mu.Lock()
	defer s.mu.Unlock()
	return wire.Head{
		Columns:     result.Columns,
		Unmerged:    result.Unmerged,
		Run:         s.run,
		Seq:         s.seq,
		Stream:      s.view.stream.names.Stream(),
		Subject:     s.subject,
		Start:       s.position + 1,
		HeartbeatMS: s.view.limits.Heartbeat.Milliseconds(),
	}
}

// store makes one attempt to append a message, and returns its position. After a failure the stream is set up again.
func (s *stream) store(ctx context.Context, subject string, data []byte) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, wire.RequestTimeout)
	defer cancel()
	var position uint64
	err := wire.WhileConnected(ctx, s.conn, func(ctx context.Context) error {
		if !s.exists.Load() {
			if err := s.create(ctx); err != nil {
				return fmt.Errorf("set up the stream %s, for which NATS needs JetStream turned on: %w", s.names.Stream(), err)
			}
		}
		ack, err := s.js.Publish(ctx, subject, data, jetstream.WithRetryAttempts(0))
		if err != nil {
			return fmt.Errorf("publish to the stream %s: %w", s.names.Stream(), err)
		}
		position = ack.Sequence
		return nil
	})
	s.exists.Store(err == nil)
	return position, err
}
