package sinks

import (
	"context"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

func TestStuckSubscriberDelaysNobodyAndEndsRight(t *testing.T) {
	r, m := newRig(t), newModel()
	m.commit(counts(100, 1))
	p, stop := r.serve(m.newFeed())
	stuck := newGate()
	late := r.follow(m, WatchOptions{BacklogBytes: 1 << 10}, func(ctx context.Context, _ Event) { stuck.pass(ctx) })
	eventually(t, "the subscriber is stuck", stuck.reached.Load)
	prompt := r.follow(m, WatchOptions{}, nil)
	var last uint64
	for count := range int64(20) {
		last = m.commit(counts(100, count+2))
		prompt.reach(last)
	}
	if status(p).OpenSnapshots == 0 {
		t.Fatal("the stuck subscriber holds no snapshot")
	}
	stop()

	r.publish(p, "by_caller", m.newFeed())
	close(stuck.opened)
	late.reach(last)
}

func TestLagIsTheWaitOfTheOldestChange(t *testing.T) {
	r, m := newRig(t), newModel()
	p, _ := r.serve(m.newFeed())
	eventually(t, "nothing waits", func() bool { return status(p).Lag == 0 })
	r.stopNATS()
	began := time.Now()
	m.commit(counts(1, 1))
	eventually(t, "the lag grows", func() bool { return status(p).Lag > 50*time.Millisecond })
	before := status(p).Lag
	last := m.commit(counts(1, 2))
	if lag := status(p).Lag; lag < before || lag > time.Since(began) {
		t.Errorf("the lag went from %v to %v, %v after the first change", before, lag, time.Since(began))
	}
	r.startNATS()
	eventually(t, "all is published", func() bool { return status(p).Epoch == last && status(p).Lag == 0 })
}

func TestRepliesNeverGoWhereOnlyTheServerMayPublish(t *testing.T) {
	r := newRig(t)
	r.publisher()
	conn := r.connect(nil)
	eventually(t, "the server listens", func() bool {
		_, err := conn.Request(snapshotSubject, nil, time.Minute)
		return err == nil
	})
	for _, target := range []string{"graphcube.v1.changes.by_caller", "$JS.API.STREAM.PURGE.graphcube_v1"} {
		forged, err := conn.SubscribeSync(target)
		must.Do(t, err)
		// NATS may refuse such a reply subject itself.
		must.Do(t, conn.PublishRequest(snapshotSubject, target, nil))
		wantRefusal(t, ask(t, conn, snapshotSubject), wire.CodeUnavailable)
		if count, _, _ := forged.Pending(); count > 0 {
			t.Errorf("the server answered to %s", target)
		}
	}
}
