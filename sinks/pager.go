package sinks

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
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
func (p *pager) open(ctx context.Context, subject string, outage *outageLog) (*message, error) {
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
			return nil, fmt.Errorf("%w: a snapshot lacks its head", errMalformed)
		}
		outage.report(errSnapshotPending)
		subject = page.Next
	}
}

// read sends the first page and all after it to p.pages.
func (p *pager) read(ctx context.Context, page *message) {
	defer close(p.pages)
	columns := len(page.Head.Columns)
	keepAlive := keepAliveBeats * time.Duration(page.Head.HeartbeatMS) * time.Millisecond
	for subject := ""; p.err == nil; {
		var content batch
		if content, p.err = page.batch(columns); p.err != nil {
			return
		}
		if page.Next == "" {
			p.err = p.hand(ctx, content, "", keepAlive)
			return
		}
		if p.err = p.hand(ctx, content, subject, keepAlive); p.err == nil {
			subject = page.Next
			page, p.err = p.request(ctx, subject)
		}
	}
}

// hand waits for the caller to take a page, and meanwhile repeats its request, if there is one to repeat.
func (p *pager) hand(ctx context.Context, content batch, subject string, keepAlive time.Duration) error {
	for {
		select {
		case p.pages <- content:
			return nil
		case <-when(subject != "", time.Now().Add(keepAlive)):
			if _, err := p.request(ctx, subject); err != nil {
				return err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (p *pager) request(ctx context.Context, subject string) (*message, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var answer *nats.Msg
	err := whileConnected(ctx, p.conn, func(ctx context.Context) (err error) {
		answer, err = p.conn.RequestWithContext(ctx, subject, nil)
		return err
	})
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("the server sent no page of the snapshot in %s", requestTimeout)
	}
	if err != nil {
		return nil, err
	}
	page, err := decodeMessage(answer.Data)
	if err != nil {
		return nil, err
	}
	if page.Error != nil {
		return nil, page.Error
	}
	return page, nil
}
