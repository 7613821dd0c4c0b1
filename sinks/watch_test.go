package sinks

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

func TestEventsAreTheDocumentedLines(t *testing.T) {
	r, m := newRig(t), newModel()
	m.windowed = true
	m.commit(map[string]int64{"Claro": 2})
	p, stop := r.serve(m.newFeed())
	s := r.follow(m, WatchOptions{}, nil)
	s.reach(1)
	s.reach(m.commit(map[string]int64{"Claro": 0, "Movistar": 1}))
	s.reach(m.commit(nil))
	stop()
	r.publish(p, "by_caller", m.newFeed())
	eventually(t, "the second snapshot is closed", func() bool { return s.count(OpClosed) == 2 })

	want := `{"op":"upsert","key":{"caller":"Claro"},"row":{"caller":"Claro","calls":2}}
{"op":"progress","epoch":1}
{"op":"closed","window_end":"1970-01-01T00:00:00Z"}
{"op":"delete","key":{"caller":"Claro"}}
{"op":"upsert","key":{"caller":"Movistar"},"row":{"caller":"Movistar","calls":1}}
{"op":"progress","epoch":2}
{"op":"progress","epoch":3}
{"op":"reset"}
{"op":"upsert","key":{"caller":"Movistar"},"row":{"caller":"Movistar","calls":1}}
{"op":"progress","epoch":3}
{"op":"closed","window_end":"1970-01-01T00:00:00Z"}`
	if got := s.output(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestReplacedViewResetsToItsNewColumns(t *testing.T) {
	r, old, next := newRig(t), newModel(), newModel()
	old.commit(counts(3, 1))
	next.measure, next.unmerged, next.warnings = "duration", true, []string{"2 links have no weight"}
	next.commit(nil)
	next.commit(map[string]int64{"a": 3})
	p, _ := r.serve(old.newFeed())
	s := r.watch("by_caller", WatchOptions{}, nil)
	s.reach(1)
	r.publish(p, "by_caller", next.newFeed())
	s.reach(2)
	s.hear("2 links have no weight")

	want := `{"op":"reset"}
{"op":"upsert","key":{"caller":"a","duration":7},"row":{"caller":"a","duration":7},"copies":3}
{"op":"progress","epoch":2}`
	result := s.replica.Result()
	if !strings.HasSuffix(s.output(), want) || result.Len != 1 || !slices.Equal(result.Warnings, next.warnings) {
		t.Errorf("got %+v from\n%s", result, s.output())
	}
}

func TestUnknownOrDroppedViewIsAnError(t *testing.T) {
	r := newRig(t)
	_, stop := r.serve(newModel().newFeed())
	failure := func(s *subscriber) string {
		eventually(t, "the view is unknown", func() bool { return errors.Is(s.failure(), ErrUnknownView) })
		return s.failure().Error()
	}
	got := failure(r.watch("by_calller", WatchOptions{}, nil))
	if got != `there is no view "by_calller"; did you mean "by_caller"?` {
		t.Error(got)
	}
	for _, wildcard := range []string{"*", ">", "by_caller.x", "by_caller x\r\n", "by%5Fcaller"} {
		failure(r.watch(wildcard, WatchOptions{}, nil))
	}
	s := r.watch("by_caller", WatchOptions{}, nil)
	s.reach(0)
	stop()
	s.hear("not publishing the view at present")
	r.views.Store(&[]string{})
	failure(s)
}

func TestAnyTextNamesExactlyOneView(t *testing.T) {
	r := newRig(t)
	names := []string{"año", "東京", "*", ">", "a.b", "a b\r\n", "a%2Eb", strings.Repeat("\xff", wire.MaxViewNameBytes)}
	r.views.Store(&names)
	p := r.publisher()
	for i, name := range names {
		m := newModel()
		r.publish(p, name, m.newFeed())
		s := r.watch(name, WatchOptions{}, nil)
		s.reach(0)
		s.reach(m.commit(counts(i+1, 1)))
		if got := s.replica.Result().Len; got != i+1 || s.count(OpReset) > 0 {
			t.Errorf("%q has %d rows, from\n%s", name, got, s.output())
		}
	}
}

func TestBadArgumentsEndTheWatch(t *testing.T) {
	conn := newRig(t).connect(nil)
	conn.Close()
	for _, c := range []struct{ view, prefix, want string }{
		{"", "", "name is empty"},
		{strings.Repeat("x", 256), "", "at most 255"},
		{"v", "a.>", "cannot have '.'"},
		{"v", "_INBOX", "cannot have '_'"},
		{"v", "", nats.ErrConnectionClosed.Error()},
	} {
		var got error
		for _, err := range Watch(t.Context(), conn, c.view, WatchOptions{Prefix: c.prefix}) {
			got = err
		}
		if got == nil || !strings.Contains(got.Error(), c.want) {
			t.Errorf("got %v, want %q", got, c.want)
		}
	}
	_, err := Connect("nats://user:secret@127.0.0.1:port", nil)
	if err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("a malformed URL gives %v", err)
	}
}

func TestPrefixesKeepCubesApart(t *testing.T) {
	r := newRig(t)
	for i, prefix := range []string{"east", "east-2"} {
		r.prefix = prefix
		m := newModel()
		r.serve(m.newFeed())
		s := r.follow(m, WatchOptions{}, nil)
		s.reach(0)
		s.reach(m.commit(counts(i+1, 1)))
	}
}

func TestSubscriberWaitsForNATSThenForTheServer(t *testing.T) {
	r, m := newRig(t), newModel()
	r.stopNATS()
	s := r.follow(m, WatchOptions{}, nil)
	s.hear("NATS is not connected")
	r.startNATS()
	s.hear("no graphcube server answers")
	r.serve(m.newFeed())
	s.reach(m.commit(counts(5, 1)))
	if s.count(OpReset) > 0 {
		t.Errorf("a reset comes before the first snapshot:\n%s", s.output())
	}
}

func TestDeadServerIsNoticed(t *testing.T) {
	r := newRig(t)
	r.limits.Heartbeat = 20 * time.Millisecond
	p, _ := r.serve(newModel().newFeed())
	s := r.watch("by_caller", WatchOptions{}, nil)
	s.reach(0)
	p.conn.Close()
	s.hear("gone silent")
	s.hear("no graphcube server answers")
}

func TestLostStreamCostsNoSnapshotIfNothingWasMissed(t *testing.T) {
	r, m := newRig(t), newModel()
	r.limits.Heartbeat = time.Minute
	r.serve(m.newFeed())
	s := r.follow(m, WatchOptions{}, nil)
	s.reach(m.commit(counts(50, 1)))
	s.reach(m.commit(counts(50, 2)))
	r.stopNATS()
	m.commit(counts(1, 3))
	r.startNATS()
	s.reach(3)
	if s.count(OpReset) > 0 {
		t.Error("the subscriber started again")
	}
}

func TestLossAtTheTailIsNoticed(t *testing.T) {
	r, m := newRig(t), newModel()
	r.limits.Heartbeat = 50 * time.Millisecond
	p, _ := r.serve(m.newFeed())
	held := newGate()
	s := r.follow(m, WatchOptions{BacklogBytes: 1}, func(ctx context.Context, _ Event) { held.pass(ctx) })
	eventually(t, "the subscriber is stuck", held.reached.Load)
	// These are far more messages than a subscriber fetches ahead.
	last := m.commit(counts(3200, 1))
	eventually(t, "the change is stored", func() bool { return status(p).Epoch == last })
	stream, err := r.jetStream().Stream(t.Context(), "graphcube_v1")
	must.Do(t, err)
	must.Do(t, stream.Purge(t.Context()))
	close(held.opened)
	s.reach(last)
	if s.count(OpReset) == 0 {
		t.Error("the subscriber missed nothing, so the test shows nothing")
	}
}

func TestSlowSnapshotOutlastsTheStream(t *testing.T) {
	r, m := newRig(t), newModel()
	r.limits.StreamBytes = 64 << 10
	m.commit(counts(200, 1))
	p, _ := r.serve(m.newFeed())
	held := newGate()
	s := r.follow(m, WatchOptions{}, func(ctx context.Context, _ Event) { held.pass(ctx) })
	eventually(t, "the subscriber is stuck in its snapshot", held.reached.Load)
	quick := r.follow(m, WatchOptions{}, nil)
	last := uint64(1)
	for status(p).Bytes < 2*uint64(r.limits.StreamBytes) {
		last = m.commit(counts(200, int64(last+1)))
		quick.reach(last)
	}
	close(held.opened)
	s.reach(last)
	if s.count(OpReset) > 0 || s.count(OpUpsert) > quick.count(OpUpsert)/2 {
		t.Errorf("%d resets, and %d upserts beside the quick subscriber's %d",
			s.count(OpReset), s.count(OpUpsert), quick.count(OpUpsert))
	}
}

func TestLeavingTheLoopRemovesTheConsumer(t *testing.T) {
	r, m := newRig(t), newModel()
	r.serve(m.newFeed())
	for event, err := range Watch(t.Context(), r.connect(nil), "by_caller", WatchOptions{}) {
		must.Do(t, err)
		if event.Op == OpUpsert {
			break
		}
		m.commit(counts(1, 1))
	}
	eventually(t, "the consumer is gone", func() bool {
		stream, err := r.jetStream().Stream(t.Context(), "graphcube_v1")
		must.Do(t, err)
		return stream.CachedInfo().State.Consumers == 0
	})
}
