package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine"
)

// The operations of a shard. Each is the last token of a subject.
const (
	opFollow  = "follow"
	opFill    = "fill"
	opQuery   = "query"
	opCatchUp = "catch_up"
	opStatus  = "status"
	opRejects = "rejects"
	opReject  = "reject"
	opAmend   = "amend"
	opResume  = "resume"
	opKeys    = "keys"
	opSpell   = "spell"
)

// operation answers one kind of call.
type operation func(h *heldShard, ctx context.Context, request []byte, send sender) error

// operationOf returns nil for an unknown name.
func operationOf(name string) operation {
	switch name {
	case opFollow:
		return streaming((*heldShard).follow)
	case opFill:
		return streaming((*heldShard).fill)
	case opQuery:
		return streaming((*heldShard).sendAnswer)
	case opCatchUp:
		return replying((*heldShard).catchUpSources)
	case opStatus:
		return replying((*heldShard).status)
	case opRejects:
		return streaming((*heldShard).sendRejects)
	case opReject:
		return replying((*heldShard).reject)
	case opAmend:
		return replying((*heldShard).amend)
	case opResume:
		return replying((*heldShard).resume)
	case opKeys:
		return streaming((*heldShard).sendKeys)
	case opSpell:
		return replying((*heldShard).spell)
	}
	return nil
}

func (h *heldShard) answer(ctx context.Context, name string, request []byte, send sender) error {
	return h.use(ctx, func(ctx context.Context) error {
		op := operationOf(name)
		switch {
		case h.lease.cover(ctx, nil) != nil:
			return errSilent
		case op == nil:
			return fmt.Errorf("shard %d does not know the operation %q; run the same release on every node", h.index, name)
		case name != opStatus && !h.serving.Load():
			return away(h.index, errCatchingUp)
		default:
			return op(h, ctx, request, send.until(ctx))
		}
	})
}

// until gives up on a slow or dead caller when ctx ends. Else that would delay a shard's closing, or its next owner.
func (send sender) until(ctx context.Context) sender {
	return func(frame []byte) error {
		sent := make(chan error, 1)
		go func() { sent <- send(frame) }()
		select {
		case err := <-sent:
			return err
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// streaming is for an operation that sends its own frames.
func streaming[R any](run func(*heldShard, context.Context, R, sender) error) operation {
	return func(h *heldShard, ctx context.Context, body []byte, send sender) error {
		var request R
		if err := json.Unmarshal(body, &request); err != nil {
			return err
		}
		return run(h, ctx, request, send)
	}
}

// replying is for an operation whose answer is one frame of JSON.
func replying[R, A any](run func(*heldShard, context.Context, R) (A, error)) operation {
	return streaming(func(h *heldShard, ctx context.Context, request R, send sender) error {
		answer, err := run(h, ctx, request)
		if err != nil {
			return err
		}
		return sendJSON(send, answer)
	})
}

func sendJSON[A any](send sender, answer A) error {
	frame, err := json.Marshal(answer)
	if err != nil {
		return err
	}
	return send(frame)
}

// ask calls an operation that is replying.
func ask[A, R any](ctx context.Context, n *Node, shard int, operation string, request R) (answer A, err error) {
	err = call(ctx, n.calls, shard, operation, request, func(frame []byte) error {
		if err := json.Unmarshal(frame, &answer); err != nil {
			return errors.Join(errUnreadable, err)
		}
		return io.EOF
	})
	return answer, err
}

// eachShard works on all shards at once, and tries again for some time where one is away.
func (n *Node) eachShard(
	ctx context.Context, patience time.Duration, work func(ctx context.Context, shard int) error,
) error {
	all, ctx := errgroup.WithContext(ctx)
	for shard := range n.settings.Shards {
		all.Go(func() error { return retryWhileAway(ctx, patience, func() error { return work(ctx, shard) }) })
	}
	return all.Wait()
}

// part is a frame of cells: this as one line of JSON, and then the cells.
type part struct {
	engine.Part
	Strays map[string]string `json:"strays,omitempty"`
}

func (h *heldShard) sendPart(ctx context.Context, p engine.Part, send sender) error {
	if err := h.lease.cover(ctx, p.Offsets); err != nil {
		return err
	}
	head, err := json.Marshal(part{p, h.lease.record().Strays})
	if err != nil {
		return err
	}
	return send.until(ctx)(append(append(head, '\n'), p.Cells...))
}

var errOtherCube = errors.New("runs with another cube file, or other files; give every node the same")

// readPart refuses the cells of a shard that reads its sources in another way than the one here.
func readPart(frame []byte, shard int, lineup string) (p part, err error) {
	head, cells, _ := bytes.Cut(frame, []byte{'\n'})
	if err := json.Unmarshal(head, &p); err != nil {
		return p, errors.Join(errUnreadable, err)
	}
	p.Cells = cells
	if p.Lineup != lineup {
		return p, away(shard, errOtherCube)
	}
	return p, nil
}

func (h *heldShard) fill(ctx context.Context, order incremental.Order, send sender) error {
	p, err := h.shard.Fill(ctx, order)
	if err != nil {
		return err
	}
	return h.sendPart(ctx, p, send)
}
