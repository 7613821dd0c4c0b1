package cluster

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/s2"
	"github.com/nats-io/nats.go"
)

// A call is a request to a shard's subject. Its answer is a series of frames of any size, which the caller pulls
// a page at a time. So nothing is sent that nobody reads, and a lost page breaks the call and leaves no gap.
//
// A page is one byte for its kind, then its content. The header Next has the subject to pull the next one from.
const (
	pageMore   = 'm' // Part of a frame, as an S2 block.
	pageFrame  = 'f' // The end of a frame, likewise.
	pageWait   = 'w' // Nothing yet.
	pageEnd    = 'e'
	pageFailed = 'x' // A remoteError.

	nextHeader   = "Next"
	hangUp       = "hang up"
	maxPageBytes = 512 << 10
	// A pull is answered within waitEvery, or the shard counts as away after pullTimeout.
	// A call ends when its caller has been silent for abandonAfter.
	waitEvery    = time.Second
	pullTimeout  = 5 * time.Second
	abandonAfter = time.Minute
)

// sender returns once the caller has the frame and asks for more.
type sender func(frame []byte) error

// answerer returns errSilent to leave a call to the shard's true owner.
type answerer func(ctx context.Context, operation string, request []byte, send sender) error

var errSilent = errors.New("the call is not for this node")

// calls makes and answers one node's calls.
type calls struct {
	conn         *nats.Conn
	prefix, here string
	pulls        *nats.Subscription
	// open holds, by its subject, the channel of pulls of each call that is being answered.
	open sync.Map
}

func newCalls(conn *nats.Conn, prefix string) (c *calls, err error) {
	c = &calls{conn: conn, prefix: prefix, here: prefix + ".call." + rand.Text() + "."}
	c.pulls, err = conn.Subscribe(c.here+"*", func(pull *nats.Msg) {
		if pulls, ok := c.open.Load(pull.Subject); ok {
			select {
			case pulls.(chan *nats.Msg) <- pull:
			default: // A caller has at most a pull and its hang-up under way.
			}
		}
	})
	return c, err
}

func (c *calls) close() { _ = c.pulls.Unsubscribe() } // It fails only on a closed connection.

func (c *calls) subjectOf(shard int) string { return fmt.Sprintf("%s.shard.%d.", c.prefix, shard) }

// serve answers a shard's calls, each on its own goroutine.
func (c *calls) serve(shard int, answer answerer) (stop func(), err error) {
	subject := c.subjectOf(shard)
	subscription, err := c.conn.Subscribe(subject+"*", func(first *nats.Msg) {
		go c.answer(first, func(ctx context.Context, send sender) error {
			return answer(ctx, strings.TrimPrefix(first.Subject, subject), first.Data, send)
		})
	})
	return func() { _ = subscription.Unsubscribe() }, err
}

// answer hands out the pages that work makes, one for each pull.
func (c *calls) answer(pull *nats.Msg, work func(context.Context, sender) error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	subject := c.here + rand.Text()
	pulls, pages, asked := make(chan *nats.Msg, 2), make(chan []byte), make(chan struct{}, 1)
	c.open.Store(subject, pulls)
	defer c.open.Delete(subject)
	go c.paginate(ctx, work, pages, asked)
	for {
		page := []byte{pageWait}
		select {
		case page = <-pages:
		case <-time.After(waitEvery):
		case <-pulls:
			return
		}
		if page == nil {
			return
		}
		err := pull.RespondMsg(&nats.Msg{Header: nats.Header{nextHeader: {subject}}, Data: page})
		if err != nil || page[0] == pageEnd || page[0] == pageFailed {
			return
		}
		select {
		case pull = <-pulls:
		case <-time.After(abandonAfter):
			return
		}
		if string(pull.Data) == hangUp {
			return
		}
		if page[0] == pageFrame {
			asked <- struct{}{}
		}
	}
}

// paginate ends with a last page, or with nil if there is to be no answer.
func (c *calls) paginate(
	ctx context.Context, work func(context.Context, sender) error, pages chan<- []byte, asked <-chan struct{},
) {
	put := func(page []byte) {
		select {
		case pages <- page:
		case <-ctx.Done():
		}
	}
	size := max(min(maxPageBytes, int(c.conn.MaxPayload())/2), 1<<10)
	err := work(ctx, func(frame []byte) error {
		for ; len(frame) > size && ctx.Err() == nil; frame = frame[size:] {
			put(append([]byte{pageMore}, s2.Encode(nil, frame[:size])...))
		}
		put(append([]byte{pageFrame}, s2.Encode(nil, frame[:min(size, len(frame))])...))
		select {
		case <-asked:
		case <-ctx.Done():
		}
		return ctx.Err()
	})
	switch {
	case err == nil:
		put([]byte{pageEnd})
	case errors.Is(err, errSilent):
		put(nil)
	default:
		failure, _ := json.Marshal(remoteErrorOf(err)) // It holds only a number and text.
		put(append([]byte{pageFailed}, failure...))
	}
}

// call hands each frame of the answer to take, which owns it. By returning io.EOF, take ends the call without an error.
func call[R any](
	ctx context.Context, c *calls, shard int, operation string, request R, take func(frame []byte) error,
) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	var frame []byte
	next := ""
	defer func() {
		if next != "" {
			_ = c.conn.Publish(next, []byte(hangUp)) // Else the call is abandoned in time.
		}
	}()
	for subject := c.subjectOf(shard) + operation; ; subject, body = next, nil {
		page, err := c.pull(ctx, shard, subject, body)
		if err != nil {
			return err
		}
		var ended bool
		next = page.Header.Get(nextHeader)
		frame, ended, err = readPage(frame, page.Data)
		if err == nil && ended {
			err, frame = take(frame), nil
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

var errUnreadable = errors.New("a node's answer cannot be read; run the same release on every node")

// readPage adds to a frame, and says whether that has ended. The last page gives io.EOF, or the call's own error.
func readPage(frame, page []byte) (_ []byte, ended bool, err error) {
	if len(page) == 0 {
		return nil, false, errUnreadable
	}
	kind, content := page[0], page[1:]
	switch kind {
	case pageWait:
		return frame, false, nil
	case pageEnd:
		return nil, false, io.EOF
	case pageFailed:
		var failure remoteError
		if json.Unmarshal(content, &failure) == nil {
			return nil, false, failure
		}
	case pageMore, pageFrame:
		size, err := s2.DecodedLen(content)
		if err == nil && size <= maxPageBytes {
			if content, err = s2.Decode(nil, content); err == nil {
				return append(frame, content...), kind == pageFrame, nil
			}
		}
	}
	return nil, false, errUnreadable
}

func (c *calls) pull(ctx context.Context, shard int, subject string, body []byte) (*nats.Msg, error) {
	if !c.conn.IsConnected() {
		return nil, errNoNATS
	}
	limited, cancel := context.WithTimeout(ctx, pullTimeout)
	defer cancel()
	page, err := c.conn.RequestWithContext(limited, subject, body)
	switch {
	case err == nil:
		return page, nil
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case errors.Is(err, nats.ErrMaxPayload):
		return nil, errors.New("the request, with the views' queries, is larger than NATS's max_payload; raise that")
	case errors.Is(err, nats.ErrNoResponders):
		return nil, away(shard, errors.New("runs on no node at present"))
	}
	return nil, away(shard, errors.New("does not answer"))
}
