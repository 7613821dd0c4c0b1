package sinks

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks/internal/publish"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

const snapshotSubject = "graphcube.v1.snapshot.by_caller"

func ask(t *testing.T, conn *nats.Conn, subject string) *wire.Message {
	t.Helper()
	answer, err := conn.Request(subject, nil, time.Minute)
	must.Do(t, err)
	page, err := wire.Decode(answer.Data)
	must.Do(t, err)
	return page
}

func wantRefusal(t *testing.T, page *wire.Message, code string) {
	t.Helper()
	if page.Error == nil || page.Error.Code != code {
		t.Fatalf("got %+v, want %s", page, code)
	}
}

// tap returns a function that waits for the next message of any view.
func (r *rig) tap() func() *wire.Message {
	conn := r.connect(nil)
	all, err := conn.SubscribeSync("graphcube.v1.changes.*")
	must.Do(r.t, err)
	must.Do(r.t, conn.Flush())
	return func() *wire.Message {
		delivery, err := all.NextMsg(time.Minute)
		must.Do(r.t, err)
		m, err := wire.Decode(delivery.Data)
		must.Do(r.t, err)
		return m
	}
}

func TestPublisherStartsWithoutNATSAndCoalesces(t *testing.T) {
	r, m := newRig(t), newModel()
	r.stopNATS()
	p := r.publisher()
	r.publish(p, "by_caller", m.newFeed())
	eventually(t, "the outage shows", func() bool { return errors.Is(status(p).Err, wire.ErrDisconnected) })
	for count := range int64(100) {
		m.commit(counts(10, count+1))
	}
	r.startNATS()
	eventually(t, "all is published", func() bool { return status(p).Epoch == 100 })
	if got := status(p); got.Err != nil || got.Rows != 10 {
		t.Errorf("got %+v, want 10 rows and no error", got)
	}
}

func TestShutdownSendsWhatIsPending(t *testing.T) {
	r, m := newRig(t), newModel()
	next, p, f := r.tap(), r.publisher(), m.newFeed()
	stop := r.background(func(ctx context.Context) { _ = p.Publish(ctx, "by_caller", f, time.Hour) })
	next()
	m.commit(counts(2, 1))
	stop()
	change, last := next(), next()
	if string(change.Rows) != `[[1,"0",1],[1,"1",1]]` || change.Progress.Epoch != 1 || !last.End {
		t.Errorf("got %+v, then %+v", change, last)
	}
}

func TestShutdownLeavesAStuckFeed(t *testing.T) {
	r, f := newRig(t), newModel().newFeed()
	r.limits.ShutdownGrace = time.Millisecond
	stuck := newGate()
	f.before = func(ctx context.Context, _ string) error { stuck.pass(ctx); return ctx.Err() }
	p := r.publisher()
	stop := r.publish(p, "by_caller", f)
	eventually(t, "the feed is stuck", stuck.reached.Load)
	stop()
	if left := p.Status(); len(left) > 0 {
		t.Errorf("still publishing %+v", left)
	}
}

func TestEmptyEpochsShareOneMarkThatPrecedesASnapshot(t *testing.T) {
	r, m := newRig(t), newModel()
	r.limits.IdleProgress, r.limits.Heartbeat = time.Hour, time.Hour
	next, f := r.tap(), m.newFeed()
	var calls atomic.Int64
	f.before = func(context.Context, string) error { calls.Add(1); return nil }
	r.serve(f)
	for epoch := range int64(20) {
		m.commit(nil)
		eventually(t, "the epoch is read", func() bool { return calls.Load() == epoch+2 })
	}
	page := ask(t, r.connect(nil), snapshotSubject)
	if first, second := next(), next(); first.Progress.Epoch != 0 || second.Progress.Epoch != 20 || page.Head.Seq != 2 {
		t.Errorf("got %+v, %+v and the head %+v", first, second, page.Head)
	}
}

func TestHeartbeatsGoOnWhileTheFeedWorks(t *testing.T) {
	r, m := newRig(t), newModel()
	r.limits.Heartbeat, r.limits.Snapshots.NotYet = 10*time.Millisecond, time.Millisecond
	f, slow := m.newFeed(), newGate()
	f.before = func(ctx context.Context, call string) error {
		if call == "Snapshot" {
			slow.pass(ctx)
		}
		return nil
	}
	r.serve(f)
	s := r.follow(m, WatchOptions{}, nil)
	s.hear("preparing a snapshot")
	eventually(t, "the feed is at work", slow.reached.Load)
	last, next := m.commit(counts(50, 1)), r.tap()
	for range 3 {
		if beat := next(); beat.Progress != nil || beat.Rows != nil {
			t.Errorf("got %+v, want a heartbeat", beat)
		}
	}
	close(slow.opened)
	s.reach(last)
}

func TestFailingFeedIsToldToSubscribers(t *testing.T) {
	r, m := newRig(t), newModel()
	var broken atomic.Bool
	f := m.newFeed()
	f.before = func(context.Context, string) error {
		if broken.Load() {
			return errors.New("a page is damaged")
		}
		return nil
	}
	p, _ := r.serve(f)
	s := r.follow(m, WatchOptions{}, nil)
	s.reach(0)
	broken.Store(true)
	last := m.commit(counts(5, 1))
	s.hear("a page is damaged")
	broken.Store(false)
	s.reach(last)
	must.Do(t, status(p).Err)
}

func TestOversizeRowIsLeftOutWithAWarning(t *testing.T) {
	r, m := newRig(t), newModel()
	p, _ := r.serve(m.newFeed())
	early := r.watch("by_caller", WatchOptions{}, nil)
	early.reach(0)
	const maxPayload, envelopeBytes = 1 << 20, 16 << 10
	large, oversize := strings.Repeat("x", maxPayload-envelopeBytes-10), strings.Repeat("y", maxPayload)
	last := m.commit(map[string]int64{"a": 1, large: 2, oversize: 3, "z": 4})
	early.reach(last)
	for _, s := range []*subscriber{early, r.watch("by_caller", WatchOptions{}, nil)} {
		s.reach(last)
		s.hear("raise max_payload")
		if !maps.Equal(s.counts(), map[string]int64{"a": 1, large: 2, "z": 4}) ||
			!slices.Contains(s.replica.Result().Warnings, wire.OmittedWarning) {
			t.Errorf("%d rows, and the warnings %q", len(s.counts()), s.replica.Result().Warnings)
		}
	}
	if got := status(p).OmittedRows; got != 2 {
		t.Errorf("%d rows are counted as omitted, want 2", got)
	}
}

func TestOpenSnapshotsAreBounded(t *testing.T) {
	open := func(t *testing.T, adjust func(*publish.SnapshotLimits)) (p *publisher, conn *nats.Conn, first *wire.Message) {
		r, m := newRig(t), newModel()
		r.limits.Snapshots.Stalled = time.Hour
		adjust(&r.limits.Snapshots)
		m.commit(counts(200, 1))
		p, _ = r.serve(m.newFeed())
		conn = r.connect(nil)
		return p, conn, ask(t, conn, snapshotSubject)
	}
	t.Run("in number", func(t *testing.T) {
		_, conn, first := open(t, func(l *publish.SnapshotLimits) { l.Readers = 1 })
		wantRefusal(t, ask(t, conn, snapshotSubject), wire.CodeBusy)
		second, again := ask(t, conn, first.Next), ask(t, conn, first.Next)
		if second.Next == "" || again.Next != second.Next {
			t.Errorf("got %+v, then %+v", second, again)
		}
	})
	t.Run("in rows", func(t *testing.T) {
		_, conn, _ := open(t, func(l *publish.SnapshotLimits) { l.HeldRows = 100 })
		if second := ask(t, conn, snapshotSubject); second.Error != nil {
			t.Fatal(second.Error)
		}
		wantRefusal(t, ask(t, conn, snapshotSubject), wire.CodeBusy)
	})
	t.Run("a stalled reader gives way", func(t *testing.T) {
		_, conn, first := open(t, func(l *publish.SnapshotLimits) { l.Readers, l.Stalled = 1, 0 })
		if second := ask(t, conn, snapshotSubject); second.Error != nil {
			t.Fatal(second.Error)
		}
		wantRefusal(t, ask(t, conn, first.Next), wire.CodeExpired)
	})
	for name, adjust := range map[string]func(*publish.SnapshotLimits){
		"in idle time": func(l *publish.SnapshotLimits) { l.Idle = time.Millisecond },
		"in lifetime":  func(l *publish.SnapshotLimits) { l.Idle, l.Lifetime = time.Hour, 50*time.Millisecond },
	} {
		t.Run(name, func(t *testing.T) {
			p, conn, first := open(t, adjust)
			eventually(t, "the snapshot is dropped", func() bool { return status(p).OpenSnapshots == 0 })
			if first.Error == nil {
				wantRefusal(t, ask(t, conn, first.Next), wire.CodeExpired)
			}
		})
	}
}

func TestSlowCallerKeepsItsSnapshotOpen(t *testing.T) {
	r, m := newRig(t), newModel()
	r.limits.Heartbeat = 5 * time.Millisecond
	m.commit(counts(200, 1))
	r.serve(m.newFeed())
	conn := r.connect(nil)
	repeats, err := conn.SubscribeSync(snapshotSubject + ".*.1")
	must.Do(t, err)
	must.Do(t, conn.Flush())
	held := newGate()
	s := r.follow(m, WatchOptions{}, func(ctx context.Context, _ Event) { held.pass(ctx) })
	for range 3 {
		_, err := repeats.NextMsg(time.Minute)
		must.Do(t, err)
	}
	close(held.opened)
	s.reach(1)
}

func TestOperatorsStreamIsKept(t *testing.T) {
	r, m := newRig(t), newModel()
	stream, err := r.jetStream().CreateStream(t.Context(), jetstream.StreamConfig{
		Name: "graphcube_v1", Subjects: []string{"graphcube.v1.changes.*"}, MaxAge: time.Hour,
	})
	must.Do(t, err)
	r.serve(m.newFeed())
	s := r.follow(m, WatchOptions{}, nil)
	s.reach(0)
	s.reach(m.commit(counts(50, 1)))
	info, err := stream.Info(t.Context())
	must.Do(t, err)
	if info.Config.MaxAge != time.Hour || info.Config.Storage != jetstream.FileStorage {
		t.Errorf("the stream became %+v", info.Config)
	}
}
