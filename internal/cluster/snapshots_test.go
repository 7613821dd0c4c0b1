package cluster

import (
	"context"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// cutLog stops in the middle of each increment, as a store with a short file would.
type cutLog struct {
	engine.Log
	cause error
}

func (l cutLog) Increment(_ context.Context, to io.Writer, _ store.Mark) (store.Mark, error) {
	_, err := io.WriteString(to, "half")
	return store.Mark{}, errors.Join(err, l.cause)
}

func TestAnIncrementThatEndsEarlyReplacesNoSnapshot(t *testing.T) {
	r := newBills(t, "")
	r.shards = 1
	n := r.join()
	r.settle()
	spare := &snapshots{lease: must.Get(n.acquire(r.ctx, spareShard))(t), dir: t.TempDir(), marks: map[string]store.Mark{}}
	whole := n.heldShards()[0].shard.Log()
	spare.log = whole
	must.Do(t, spare.save(r.ctx))
	saved := spare.record().Snapshot
	clear(spare.marks)
	for _, cause := range []error{io.ErrUnexpectedEOF, io.EOF, store.ErrDamaged} {
		spare.log = cutLog{whole, cause}
		if err := spare.save(r.ctx); !errors.Is(err, cause) {
			t.Errorf("after %q, saving gave %v", cause, err)
		}
		if now := spare.record().Snapshot; !slices.Equal(now, saved) {
			t.Fatalf("after %q, the snapshot is %v and not %v", cause, now, saved)
		}
	}
}
