package publish

import (
	"bytes"
	"context"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

type pageRequest struct {
	*nats.Msg
	number int
}

// reader serves one subscriber a snapshot, page by page. It holds the page last sent and the next.
type reader struct {
	view     *publication
	subject  string // of its pages, but for their number
	requests chan pageRequest
	ready    chan *snapshot
	cancel   context.CancelFunc
	done     <-chan struct{}
	holds    *snapshot // guarded by the mutex of snapshots
	sentAt   atomic.Pointer[time.Time]

	number   int
	previous []byte
}

func (r *reader) serve(ctx context.Context) {
	taken, request := r.awaitSnapshot(ctx)
	if taken == nil {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	parts := make(chan part)
	failed := make(chan error, 1)
	var packing sync.WaitGroup
	defer packing.Wait()
	defer cancel()
	packing.Go(func() {
		if err := r.pack(ctx, taken, parts); err != nil && ctx.Err() == nil {
			failed <- err
		}
	})
	for request != nil {
		var content part
		var err error
		select {
		case content = <-parts:
		case err = <-failed:
		case <-time.After(r.view.limits.Snapshots.NotYet):
			// A paged view works its rows out as they are read. An empty page keeps the subscriber from starting again.
		case <-ctx.Done():
			refuseExpired(request)
			return
		}
		if err == nil {
			err = r.respond(request, content, &taken.head)
		}
		if err != nil {
			r.view.log.Warn("cannot send a snapshot", "cause", err)
			refuse(request, wire.CodeUnavailable, "the server cannot send a snapshot: "+err.Error())
		}
		if err != nil || content.progress != nil {
			return
		}
		request = r.awaitRequest(ctx)
	}
}

// pack sends a snapshot's parts. It gives up between any two rows, since a whole part can take long.
func (r *reader) pack(ctx context.Context, taken *snapshot, parts chan<- part) error {
	if taken.err != nil {
		return taken.err
	}
	result := *taken.result
	result.Rows = func(yield func(graphoid.Row) bool) {
		taken.result.Rows(func(row graphoid.Row) bool { return ctx.Err() == nil && yield(row) })
	}
	output := r.view.packer(func(content part) error {
		// Rows that were cut short must not end in a progress mark.
		if ctx.Err() != nil {
			return ctx.Err()
		}
		content.rows = bytes.Clone(content.rows)
		select {
		case parts <- content:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	return output.pack(ctx, &result)
}

// awaitSnapshot returns the snapshot with a request for its first page, or nil. However long the
// snapshot takes, each request is answered soon, so a subscriber can tell slow from dead.
func (r *reader) awaitSnapshot(ctx context.Context) (*snapshot, *nats.Msg) {
	for {
		request := r.awaitRequest(ctx)
		if request == nil {
			return nil, nil
		}
		select {
		case taken := <-r.ready:
			return taken, request
		case <-time.After(r.view.limits.Snapshots.NotYet):
			reply(request, &wire.Message{Next: r.subject + "0"})
		case <-ctx.Done():
			refuseExpired(request)
			return nil, nil
		}
	}
}

// awaitRequest returns the request for the next page, or nil. Meanwhile it repeats the last on demand.
func (r *reader) awaitRequest(ctx context.Context) *nats.Msg {
	for ctx.Err() == nil {
		select {
		case request := <-r.requests:
			switch {
			case request.number == r.number:
				return request.Msg
			case request.number == r.number-1 && r.previous != nil:
				// If this is lost, the subscriber asks again.
				_ = request.Respond(r.previous)
			default:
				refuseExpired(request.Msg)
			}
		case <-time.After(r.view.limits.Snapshots.Idle):
			return nil
		case <-ctx.Done():
		}
	}
	return nil
}

func (r *reader) respond(request *nats.Msg, content part, first *wire.Head) error {
	page := wire.Message{Omitted: content.omitted, Progress: content.progress}
	if r.number == 0 {
		page.Head = first
	}
	if content.progress == nil {
		page.Next = r.subject + strconv.Itoa(r.number+1)
	}
	encoded, err := page.Encode(content.rows)
	if err != nil {
		return err
	}
	r.number++
	r.previous = encoded
	r.sentAt.Store(new(time.Now()))
	r.view.omitted(content.omitted)
	return request.Respond(encoded)
}
