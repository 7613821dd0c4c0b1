package publish

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// publication is one call of Publish: a series of runs, of which only a failure starts a second.
type publication struct {
	stream  *stream
	limits  Limits
	token   string
	feed    Feed
	refresh time.Duration
	log     *slog.Logger
	outage  *wire.OutageLog
	stop    context.CancelFunc
	done    chan struct{}
	changes *changeClock

	mu        sync.Mutex
	status    ViewStatus
	snapshots *snapshots // of the latest run
}

func newPublication(
	p *Publisher, view, token string, feed Feed, refresh time.Duration, stop context.CancelFunc,
) *publication {
	log := p.options.Log.With("view", view)
	return &publication{
		stream:  p.stream,
		limits:  p.options.Limits,
		token:   token,
		feed:    feed,
		refresh: refresh,
		log:     log,
		outage:  &wire.OutageLog{Log: log, Down: "cannot publish; retrying", Up: "publishing again"},
		stop:    stop,
		done:    make(chan struct{}),
		changes: newChangeClock(),
		status:  ViewStatus{View: view},
	}
}

func (p *publication) publish(ctx context.Context) {
	// Work under way outlives ctx by the grace, so that a change is not cut off in the middle.
	grace, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	go func() {
		<-ctx.Done()
		if p.stream.conn.IsConnected() {
			wire.Sleep(grace, p.limits.ShutdownGrace)
		}
		abandon()
	}()
	var listening sync.WaitGroup
	defer listening.Wait()
	listening.Go(func() { p.changes.listen(ctx, p.feed) })
	var retry wire.Backoff
	for {
		err := newRun(p).publish(grace, ctx.Done())
		if ctx.Err() != nil {
			return
		}
		if errors.Is(err, graphoid.ErrStartAgain) {
			continue
		}
		p.failed(err)
		if !retry.Wait(ctx) {
			return
		}
	}
}

func (p *publication) answer(request *nats.Msg, page string) {
	p.mu.Lock()
	snapshots, failure := p.snapshots, p.status.Err
	p.mu.Unlock()
	switch {
	case failure != nil && page == "":
		refuse(request, wire.CodeUnavailable, "the server cannot publish the view: "+failure.Error())
	case snapshots == nil:
		refuse(request, wire.CodeUnavailable, "the server is starting to publish the view")
	case page == "":
		snapshots.open(request)
	default:
		snapshots.askPage(request, page)
	}
}

func (p *publication) serve(snapshots *snapshots) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.snapshots = snapshots
}

func (p *publication) packer(emit func(part) error) *packer {
	return newPacker(p.limits.PartBytes, p.stream.maxPayload(), emit)
}

func (p *publication) currentStatus() ViewStatus {
	p.mu.Lock()
	status, snapshots := p.status, p.snapshots
	p.mu.Unlock()
	status.Lag = p.changes.lag()
	if snapshots != nil {
		status.OpenSnapshots = snapshots.count()
	}
	return status
}

func (p *publication) failed(err error) {
	p.outage.Report(err)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.status.Err = err
}

func (p *publication) stored(content part, bytes int) {
	p.outage.End()
	p.omitted(content.omitted)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.status.Err = nil
	p.status.Rows += uint64(content.count)
	p.status.Bytes += uint64(bytes)
	if content.progress != nil {
		p.status.Epoch = content.progress.Epoch
	}
}

func (p *publication) omitted(rows int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if rows > 0 && p.status.OmittedRows == 0 {
		p.log.Warn(wire.OmittedWarning)
	}
	p.status.OmittedRows += uint64(rows)
}
