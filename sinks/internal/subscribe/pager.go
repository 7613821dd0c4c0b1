package subscribe

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// A slow caller's snapshot is kept open by asking for its page again every so many heartbeats.
const keepAliveBeats = 3

var errSnapshotPending = errors.New("the server is preparing a snapshot")

// pager fetches a snapshot, one page ahead of the caller.
type pager struct {
	conn  *nats.Conn
	pages chan batch
	err   error // set before pages is closed
}

// open returns the first page.
func (p *pager) open(ctx context.Context, subject string, outage *wire.OutageLog) (*wire.Message, error) {
	for {
		page, err := p.request(ctx, subject)
		switch {
		case errors.Is(err, nats.ErrNoResponders):
			return nil, fmt.Errorf("no graphcube server answers on %s; is one running with this NATS and prefix?", subject)
		case err != nil:
			return nil, err
		case page.Head != nil && page.Head.HeartbeatMS > 0:
			return page, nil
		case page.Head != nil || page.Next == "":
			return nil, fmt.Errorf("%w: a snapshot lacks its head", wire.ErrMalformed)
		}
		outage.Report(errSnapshotPending)
		subject = page.Next
	}
}

// read sends the first page and all after it to p.pages.
func (p *pager) read(ctx context.Context, page *wire.Message) error {
	columns := len(page.Head.Columns)
	keepAlive := keepAliveBeats * time.Duration(page.Head.HeartbeatMS) * time.Millisecond
	// The first request cannot be repeated, since it would open another snapshot.
	subject := ""
	for {
		content, err := newBatch(page, columns)
		if err != nil {
			return err
		}
		if page.Next == "" {
			return p.hand(ctx, content, "", keepAlive)
		}
		if err := p.hand(ctx, content, subject, keepAlive); err != nil {
			return err
		}
		subject = page.Next
		page, err = p.request(ctx, subject)
		if err != nil {
			return err
		}
	}
}

// hand waits for the caller to take a page, and meanwhile repeats its request, if there is one to repeat.
func (p *pager) hand(ctx context.Context, content batch, subject string, keepAlive time.Duration) error {
	for {
		select {
		case p.pages <- content:
			return nil
		case <-wire.When(subject != "", time.Now().Add(keepAlive)):
			if _, err := p.request(ctx, subject); err != nil {
				return err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (p *pager) request(ctx context.Context, subject string) (*wire.Message, error) {
	ctx, cancel := context.WithTimeout(ctx, wire.RequestTimeout)
	defer cancel()
	var answer *nats.Msg
	err := wire.WhileConnected(ctx, p.conn, func(ctx context.Context) (err error) {
		answer, err = p.conn.RequestWithContext(ctx, subject, nil)
		return err
	})
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("the server sent no page of the snapshot in %s", wire.RequestTimeout)
	}
	if err != nil {
		return nil, err
	}
	page, err := wire.Decode(answer.Data)
	if err != nil {
		return nil, err
	}
	if page.Error != nil {
		return nil, page.Error
	}
	return page, nil
}
