package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/store"
)

// mergedView is a view that this node owns. It follows every shard, and publishes their sum.
type mergedView struct {
	view
	host   *heldShard
	merger *incremental.Merger
	stop   context.CancelFunc
	// release lets go of the merger's symbols.
	release func()
	// whole is closed once every shard has been heard, and current once the view may use its name.
	whole, current chan struct{}
	makeCurrent    func()
	// failed ends when the view first does not fit in memory, here or in a shard.
	failed     context.Context
	noteFailed context.CancelFunc
	workers    sync.WaitGroup

	// mu guards the merger and the rest.
	mu     sync.Mutex
	shards []followed
	at     incremental.Moment
}

// followed is the last part that a shard sent.
type followed struct {
	part
	heard bool
	// trouble is why there has been none since.
	trouble error
}

type followRequest struct {
	View      string `json:"view"`
	Signature string `json:"signature"`
}

// mergeViews runs the views that this shard owns, until it stops.
func (h *heldShard) mergeViews() {
	for running := true; running; {
		views := h.node.views.Load()
		notOwned := func(v view) bool { return v.Fault != nil || h.node.ownerOf(v.Name) != h.index }
		h.keepMerging(slices.DeleteFunc(slices.Clone(views.all), notOwned))
		running = await(h.running, views.outdated)
	}
	h.keepMerging(nil)
}

// keepMerging ends a predecessor before its successor may publish.
func (h *heldShard) keepMerging(owned []view) {
	h.mu.Lock()
	ended, merged := maps.Clone(h.merged), map[string]*mergedView{}
	for _, v := range owned {
		name := v.sharedName()
		merged[name] = ended[name]
		if merged[name] == nil {
			merged[name] = h.merge(v)
		}
		delete(ended, name)
	}
	h.merged = merged
	h.mu.Unlock()
	for _, m := range ended {
		m.stop()
		if h.running.Err() == nil {
			// It was dropped or replaced, so nobody needs the end of a refresh.
			m.merger.View().Close(engine.ErrNoView)
		}
	}
	for _, m := range ended {
		m.workers.Wait()
		m.release()
	}
	for _, v := range owned {
		if !v.Pending {
			merged[v.sharedName()].makeCurrent()
		}
	}
}

func (h *heldShard) merge(v view) *mergedView {
	ctx, stop := context.WithCancel(h.running)
	m := &mergedView{
		view: v, host: h, stop: stop,
		whole: make(chan struct{}), current: make(chan struct{}), shards: make([]followed, h.node.settings.Shards),
	}
	m.merger, m.release = h.shard.NewMerger(v.Name, v.Plan)
	m.makeCurrent, m.at.Closed = sync.OnceFunc(func() { close(m.current) }), closedIn(h.lease.record(), v)
	m.failed, m.noteFailed = context.WithCancel(ctx)
	following, stopFollowing := context.WithCancel(ctx)
	for shard := range m.shards {
		m.workers.Go(func() { m.follow(following, shard) })
	}
	m.workers.Go(func() {
		defer stopFollowing()
		m.awaitOutOfMemory(ctx)
	})
	m.workers.Go(func() { m.publish(ctx) })
	return m
}

// closedKey differs for another query under the same name.
func (v view) closedKey() string { return v.sharedName() + " " + v.Plan.Identity() }

func closedIn(r record, v view) graphoid.Instant {
	if seconds, ok := r.Closed[v.closedKey()]; ok {
		return graphoid.Instant{Seconds: seconds}
	}
	return graphoid.NoTime
}

func (h *heldShard) follow(ctx context.Context, request followRequest, send sender) error {
	// A quiet shard still sends a part now and then, which carries its warnings and shows that it holds its lease.
	const quiet = 2 * time.Second
	if _, err := h.node.refreshViews(ctx); err != nil {
		return err
	}
	if _, err := h.keepViews(); err != nil {
		return err
	}
	return h.shard.Follow(ctx, request.View, request.Signature, quiet,
		func(ctx context.Context, p engine.Part) error { return h.sendPart(ctx, p, send) })
}

// follow pauses between a shard's parts, so that all shards together spend a tenth of a core on a busy view.
func (m *mergedView) follow(ctx context.Context, shard int) {
	const pausePerWork, longestPause = 9, 3 * time.Second
	request := followRequest{m.sharedName(), engine.Signature(m.Definition, m.Plan)}
	lineup := m.host.shard.Progress().Lineup
	for {
		err := call(ctx, m.host.node.calls, shard, opFollow, request, func(frame []byte) error {
			began := time.Now()
			p, err := readPart(frame, shard, lineup)
			if err == nil {
				err = m.apply(ctx, shard, followed{part: p, heard: true})
			}
			work := (time.Since(began) + p.Took) * time.Duration(m.host.node.settings.Shards)
			sleep(ctx, max(engine.Refresh(m.Definition, m.Plan)/2, min(pausePerWork*work, longestPause)))
			return err
		})
		if ctx.Err() != nil {
			return
		}
		m.mu.Lock()
		last := m.shards[shard]
		m.mu.Unlock()
		if err != nil && (last.trouble == nil || last.trouble.Error() != err.Error()) {
			// What it has yet to deliver may belong to any window.
			last.trouble, last.Watermark.Unknown = err, true
			_ = m.apply(ctx, shard, last) // Only cells can be at fault.
		}
		if errors.Is(err, incremental.ErrViewTooLarge) {
			m.noteFailed()
		}
		sleep(ctx, retryPause)
	}
}

func (m *mergedView) apply(ctx context.Context, shard int, news followed) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	shards, cells := slices.Clone(m.shards), news.Cells
	news.Cells = nil
	shards[shard] = news
	members, release := m.host.shard.Members()
	defer release()
	at := incremental.Moment{Members: members, Closed: m.at.Closed}
	watermark, whole := news.Watermark, true
	for i, s := range shards {
		at.Epoch += uint64(s.Records)
		watermark, whole = watermark.With(s.Watermark), whole && s.heard
		at.Warnings = append(at.Warnings, strayWarnings(s.Strays, m.Plan)...)
		if s.trouble != nil {
			at.Warnings = append(at.Warnings, lackOf(i, s.trouble))
		}
	}
	if whole && m.Plan.Windows != nil {
		end, known := watermark.Closes(m.Plan.Windows, m.LatenessMillis)
		if known && end > at.Closed.Seconds {
			if err := m.saveClosed(ctx, end); err == nil {
				at.Closed = graphoid.Instant{Seconds: end}
			}
		}
	}
	if err := m.merger.Apply(shard, cells, at); err != nil {
		return err
	}
	if whole && news.heard && !m.shards[shard].heard {
		close(m.whole)
	}
	m.shards, m.at = shards, at
	return nil
}

func lackOf(shard int, trouble error) string {
	if errors.Is(trouble, ErrAway) {
		return "the rows lack the latest records, as " + trouble.Error()
	}
	return fmt.Sprintf("the rows lack the latest records of shard %d: %v", shard, trouble)
}

// saveClosed comes before a mark is shown, so that it never moves back under the next owner.
func (m *mergedView) saveClosed(ctx context.Context, end int64) error {
	return m.host.lease.update(ctx, func(r *record) {
		closed := map[string]int64{}
		for _, v := range m.host.node.views.Load().all {
			if v.Fault == nil && closedIn(*r, v) != graphoid.NoTime {
				closed[v.closedKey()] = r.Closed[v.closedKey()]
			}
		}
		closed[m.closedKey()], r.Closed = end, closed
	})
}

func (m *mergedView) publish(ctx context.Context) {
	n := m.host.node
	if !m.awaitPublishable(ctx) {
		return
	}
	if m.Pending {
		// If this fails for good, the node is stopping.
		_ = retryWhileAway(ctx, forever, func() error {
			return n.changeViews(ctx, func(c engine.Changes) ([]store.Definition, error) { return c.Promote(m.Definition), nil })
		})
	}
	if !await(ctx, m.current) {
		return
	}
	if n.Beside != nil {
		m.workers.Go(func() { n.Beside(ctx, m.Name) })
	}
	err := n.Publisher.Publish(ctx, m.Name, fencedFeed{m.merger.View(), m}, engine.Refresh(m.Definition, m.Plan)/2)
	if err != nil {
		n.Log.Error("cannot publish a view", "view", m.Name, "cause", err)
	}
}

// await reports false if the context ends first.
func await(ctx context.Context, closed <-chan struct{}) bool {
	select {
	case <-closed:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// fencedFeed keeps a former owner that wakes from a pause from showing its old rows.
type fencedFeed struct {
	*incremental.View
	merged *mergedView
}

func (f fencedFeed) Changes(ctx context.Context) (*graphoid.Result, error) {
	if err := cmp.Or(f.merged.fault(), f.merged.host.lease.cover(ctx, nil)); err != nil {
		return nil, err
	}
	return f.reword(f.View.Changes(ctx))
}

func (f fencedFeed) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	if err := f.merged.fault(); err != nil {
		return nil, err
	}
	result, err := f.View.Snapshot(ctx)
	return f.reword(result, errors.Join(err, f.merged.host.lease.cover(ctx, nil)))
}

func (f fencedFeed) reword(result *graphoid.Result, err error) (*graphoid.Result, error) {
	if err != nil {
		return nil, err
	}
	result.Warnings = f.merged.reword(result.Warnings)
	return result, nil
}

// reword replaces a view's shared name, which the shards use, by the name that users know.
func (v view) reword(warnings []string) []string {
	for i, warning := range warnings {
		warnings[i] = strings.ReplaceAll(warning, v.sharedName(), v.Name)
	}
	return warnings
}
