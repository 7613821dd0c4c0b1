package sinks

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
)

// partedFeed gives each change a few keys at a time, and snapshots as of the last change begun, as a paged view does.
type partedFeed struct {
	*feed
	epoch int
	// left holds the parts to come of the change under way.
	left [][]string
	// between, if set, runs before each part but the first. An error from it loses the rest.
	between func(context.Context) error
	// faultySnapshots counts those to come that break off halfway.
	faultySnapshots atomic.Int32
}

var errUnreadable = errors.New("a page is unreadable")

func newPartedFeed(m *model) *partedFeed {
	return &partedFeed{feed: m.newFeed(), epoch: len(m.epochs) - 1}
}

func (f *partedFeed) rows(keys []string) *graphoid.Result {
	f.model.mu.Lock()
	defer f.model.mu.Unlock()
	return (&model{measure: f.model.measure, epochs: f.model.epochs[:f.epoch+1]}).result(keys)
}

// begin puts an empty part before and after the rows, since those are the ones that a publisher may skip.
func (f *partedFeed) begin() {
	const partKeys = 10
	f.model.mu.Lock()
	defer f.model.mu.Unlock()
	was := f.model.epochs[f.epoch]
	f.epoch = len(f.model.epochs) - 1
	now, differs := f.model.epochs[f.epoch], maps.Clone(was)
	maps.Copy(differs, now)
	maps.DeleteFunc(differs, func(key string, _ int64) bool { return was[key] == now[key] })
	if f.left = [][]string{nil}; len(differs) > 0 {
		f.left = append(slices.AppendSeq(f.left, slices.Chunk(slices.Sorted(maps.Keys(differs)), partKeys)), nil)
	}
}

func (f *partedFeed) Changes(ctx context.Context) (*graphoid.Result, error) {
	if len(f.left) == 0 {
		f.begin()
	} else if f.between != nil {
		if err := f.between(ctx); err != nil {
			f.left = nil
			return nil, err
		}
	}
	result := f.rows(f.left[0])
	f.left = f.left[1:]
	result.Partial = len(f.left) > 0
	return result, nil
}

func (f *partedFeed) Snapshot(context.Context) (*graphoid.Result, error) {
	keys := slices.Sorted(maps.Keys(f.model.at(uint64(f.epoch))))
	var fault error
	if f.faultySnapshots.Add(-1) >= 0 {
		keys, fault = keys[:len(keys)/2], errUnreadable
	}
	result := f.rows(keys)
	result.Len, result.Err = 0, func() error { return fault }
	return result, nil
}

// midway runs once, when some of a change's rows have been given and some have not.
func (f *partedFeed) midway(do func(context.Context) error) {
	var once sync.Once
	f.between = func(ctx context.Context) (err error) {
		if len(f.left) == 3 {
			once.Do(func() { err = do(ctx) })
		}
		return err
	}
}

func wantEvents(t *testing.T, s *subscriber, op Op, want int) {
	t.Helper()
	if got := s.count(op); got != want {
		t.Errorf("%d events are %s, want %d", got, op, want)
	}
}

func TestAChangeInPartsHasOneProgressMark(t *testing.T) {
	r, m := newRig(t), newModel()
	r.serve(newPartedFeed(m))
	s := r.follow(m, WatchOptions{}, nil)
	// A subscriber that joins between the parts of a change gets its mark twice.
	s.reach(0)
	s.reach(m.commit(counts(1, 1)))
	marks, upserts := s.count(OpProgress), s.count(OpUpsert)
	s.reach(m.commit(counts(50, 2)))
	s.stop()
	wantEvents(t, s, OpUpsert, upserts+50)
	if got := s.count(OpProgress) - marks; got != 1 {
		t.Errorf("a change of 7 parts has %d progress marks", got)
	}
}

func TestWhatComesDuringAChangeInPartsFollowsUnprompted(t *testing.T) {
	r, m := newRig(t), newModel()
	f := newPartedFeed(m)
	f.midway(func(context.Context) error {
		m.commit(counts(20, 0))
		return nil
	})
	r.serve(f)
	s := r.follow(m, WatchOptions{}, nil)
	s.reach(0)
	s.reach(m.commit(counts(50, 1)) + 1)
	s.stop()
	wantEvents(t, s, OpDelete, 20)
}

func TestASubscriberMayJoinBetweenParts(t *testing.T) {
	r, m := newRig(t), newModel()
	f := newPartedFeed(m)
	var joined atomic.Bool
	// The change has empty parts added until the subscriber has its snapshot.
	f.between = func(context.Context) error {
		if len(f.left) == 3 && !joined.Load() {
			f.left = slices.Insert(f.left, 0, nil)
		}
		return nil
	}
	p, _ := r.serve(f)
	epoch := m.commit(counts(50, 1))
	eventually(t, "some parts are sent", func() bool { return status(p).Rows > 0 })
	s := r.follow(m, WatchOptions{}, nil)
	s.reach(epoch)
	if got := status(p); got.Epoch == epoch || got.Lag == 0 {
		t.Errorf("the status of half a change is %+v", got)
	}
	joined.Store(true)
	s.reach(m.commit(counts(45, 2)))
}

func TestStoppingBetweenPartsSendsTheRestAndWhatCameSince(t *testing.T) {
	r, m := newRig(t), newModel()
	f, held := newPartedFeed(m), newGate()
	f.midway(func(ctx context.Context) error {
		held.pass(ctx)
		return nil
	})
	p := r.publisher()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r.background(func(context.Context) {
		if err := p.Publish(ctx, "by_caller", f, 0); err != nil {
			t.Error(err)
		}
	})
	s := r.follow(m, WatchOptions{}, nil)
	s.reach(0)
	m.commit(counts(50, 1))
	eventually(t, "the change is half sent", held.reached.Load)
	last := m.commit(counts(30, 2))
	cancel()
	close(held.opened)
	s.reach(last)
}

func TestAChangeThatBreaksOffResetsSubscribers(t *testing.T) {
	for name, cause := range map[string]error{"start again": graphoid.ErrStartAgain, "fault": errUnreadable} {
		t.Run(name, func(t *testing.T) {
			r, m := newRig(t), newModel()
			f := &statusFeed{partedFeed: newPartedFeed(m), publisher: r.publisher()}
			f.midway(func(context.Context) error { return cause })
			r.publish(f.publisher, "by_caller", f)
			s := r.follow(m, WatchOptions{}, nil)
			s.reach(0)
			resets := s.count(OpReset)
			s.reach(m.commit(counts(50, 1)))
			s.reach(m.commit(counts(20, 0)))
			wantEvents(t, s, OpReset, resets+1)
			if want := errors.Is(cause, errUnreadable); f.sawFault.Load() != want {
				t.Errorf("the status showed a fault: %v, want %v", !want, want)
			}
		})
	}
}

// statusFeed notes whether its publisher ever shows a fault.
type statusFeed struct {
	*partedFeed
	publisher *publisher
	sawFault  atomic.Bool
}

func (f *statusFeed) Changes(ctx context.Context) (*graphoid.Result, error) {
	if status(f.publisher).Err != nil {
		f.sawFault.Store(true)
	}
	return f.partedFeed.Changes(ctx)
}

func TestASnapshotThatBreaksOffIsNotTakenForWhole(t *testing.T) {
	for name, rows := range map[string]int{"in its first page": 4, "in a later page": 200} {
		t.Run(name, func(t *testing.T) {
			r, m := newRig(t), newModel()
			epoch := m.commit(counts(rows, 1))
			f := newPartedFeed(m)
			f.faultySnapshots.Store(1)
			r.serve(f)
			s := r.follow(m, WatchOptions{}, nil)
			s.reach(epoch)
			if f.faultySnapshots.Load() >= 0 {
				t.Error("the subscriber did not ask for another snapshot")
			}
		})
	}
}
