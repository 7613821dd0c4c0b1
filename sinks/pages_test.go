package sinks

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// lazyFeed works out a snapshot's rows as they are read, as a paged view does.
type lazyFeed struct {
	*feed
	beforeRow func(ctx context.Context, number int)
	snapshots atomic.Int64
}

func (f *lazyFeed) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	f.snapshots.Add(1)
	result, err := f.feed.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	rows := result.Rows
	result.Rows = func(yield func(graphoid.Row) bool) {
		number := 0
		rows(func(row graphoid.Row) bool {
			f.beforeRow(ctx, number)
			number++
			return yield(row)
		})
	}
	return result, nil
}

func TestASnapshotWhoseRowsTakeLongIsNotStartedAgain(t *testing.T) {
	for name, slowRow := range map[string]int{"in its first page": 0, "in a later page": 150} {
		t.Run(name, func(t *testing.T) {
			r, m, held := newRig(t), newModel(), newGate()
			r.limits.Snapshots.NotYet = time.Millisecond
			epoch := m.commit(counts(200, 1))
			f := &lazyFeed{feed: m.newFeed(), beforeRow: func(ctx context.Context, number int) {
				if number == slowRow {
					held.pass(ctx)
				}
			}}
			r.serve(f)
			conn := r.connect(nil)
			// The rows alone make fewer pages than this.
			farPage, err := conn.SubscribeSync(snapshotSubject + ".*.200")
			must.Do(t, err)
			must.Do(t, conn.Flush())
			s := r.follow(m, WatchOptions{}, nil)
			_, err = farPage.NextMsg(time.Minute)
			must.Do(t, err)
			close(held.opened)
			if s.reach(epoch); f.snapshots.Load() != 1 {
				t.Errorf("%d snapshots were taken, want 1", f.snapshots.Load())
			}
		})
	}
}
