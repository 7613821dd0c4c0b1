package retention

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// Policy applies a cube's retention. It is safe for concurrent use, except where a method names its goroutine.
type Policy struct {
	env       *shared.Env
	firstKeys int64
	// tried belongs to the loop. It has the last horizon that was considered for each edge type.
	tried map[string]int64
	// These belong to Expire: a head whose horizons wait for the views' checkpoints, and the last that were cut at.
	pending *store.Head
	expired incremental.Horizons

	// mu guards what follows.
	mu sync.Mutex
	// head is that of the last applied epoch.
	head     store.Head
	logStart incremental.Horizons
	// released is the epoch by which the log was last cut.
	released uint64
	// peers has the watermarks of the other shards, or nil for one that is silent.
	peers []Watermarks
}

// Watermarks has those of a shard's partitions, by the types that they go into.
type Watermarks map[string]sources.Watermark

// Open loads the horizons and the log start. A firstKeys of 0 stands for the default; tests pass less.
func Open(env *shared.Env, firstKeys int64) (*Policy, error) {
	logStart, err := env.Store.Cut()
	return &Policy{
		env: env, firstKeys: cmp.Or(firstKeys, defaultFirstKeys), tried: map[string]int64{},
		head: env.Store.Head(), logStart: logStart, peers: make([]Watermarks, max(env.Shards-1, 0)),
	}, err
}

// Applied takes the head of an epoch that the views now hold.
func (p *Policy) Applied(head store.Head) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.head = head
}

// Horizons are those of the last applied epoch.
func (p *Policy) Horizons() incremental.Horizons {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.head.Horizons
}

// LogStart gives, for each edge type that has been cut, the time from which the log is whole.
func (p *Policy) LogStart() incremental.Horizons {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.logStart
}

// FirstCut finds the first of some types whose log has been cut, and says from when it is whole.
func (p *Policy) FirstCut(types []string) (edge, wholeFrom string, cut bool) {
	logStart := p.LogStart()
	for _, edge := range types {
		if start, cut := logStart[edge]; cut {
			return edge, p.env.TimeText(start.Seconds), true
		}
	}
	return "", "", false
}

// SetPeers takes the other shards' watermarks, and reports whether they have changed.
func (p *Policy) SetPeers(peers []Watermarks) (changed bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	same := slices.EqualFunc(p.peers, peers, func(a, b Watermarks) bool {
		return (a == nil) == (b == nil) && maps.Equal(a, b)
	})
	p.peers = peers
	return !same
}

// Local is the watermark by this engine's clocks.
// It is unknown until the finite sources are read to their end, since their records come in any order.
func Local(now sources.Snapshot, types ...string) sources.Watermark {
	if now.Loading(types...) {
		return sources.Watermark{Unknown: true}
	}
	return sources.WatermarkOf(byClocks(now.Timed(types...)))
}

// watermark covers all shards. It never passes the wall clock, or a producer in a wrong zone would expire today's data.
func (p *Policy) watermark(now sources.Snapshot, types ...string) (seconds int64, known bool) {
	w := Local(now, types...)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, peer := range p.peers {
		w.Unknown = w.Unknown || peer == nil
		for _, name := range types {
			if theirs, reads := peer[name]; reads {
				w = w.With(theirs)
			}
		}
	}
	seconds, known = w.Seconds()
	return min(seconds, time.Now().Unix()), known
}

// cutoffAt is where a retention has got to at a watermark.
// It moves in steps, as each move goes through all cells or segments.
func cutoffAt(watermark int64, retention time.Duration) int64 {
	const steps = 16
	seconds := int64((retention + time.Second - 1) / time.Second)
	cutoff, step := watermark-seconds, max(seconds/steps, 1)
	return cutoff - (cutoff%step+step)%step
}

// Cutoff is where a view's own retention over some types has got to. A first one is held back by trial records.
func (p *Policy) Cutoff(now sources.Snapshot, types []string, keep time.Duration, first bool) (_ int64, known bool) {
	watermark, known := p.watermark(now, types...)
	cutoff := cutoffAt(watermark, keep)
	return cutoff, known && (!first || !mayBeTrials(now.Timed(types...), cutoff))
}
