package retention

import (
	"context"
	"maps"

	"github.com/graphcube/graphcube/incremental"
)

// Readers are those who may still need the edges behind the horizons.
type Readers interface {
	// ReleaseLog reports whether they are done for good with the edges behind the horizons of an epoch.
	ReleaseLog(epoch uint64, horizons incremental.Horizons) bool
}

// Expire cuts the log at the horizons, once its readers let it. It serves one goroutine.
func (p *Policy) Expire(readers Readers) error {
	p.mu.Lock()
	head := p.head
	p.mu.Unlock()
	sameTime := func(a, b incremental.Horizon) bool { return a.Seconds == b.Seconds }
	// The pending head stays, so that the checkpoints can catch up with it while newer ones come.
	if p.pending == nil && !maps.EqualFunc(head.Horizons, p.expired, sameTime) {
		p.pending = &head
	}
	next, store := p.pending, p.env.Store
	if next == nil || !readers.ReleaseLog(next.Epoch, next.Horizons) {
		return nil
	}
	if err := store.SaveCut(next.Horizons); err != nil {
		return err
	}
	for edge, horizon := range next.Horizons {
		err := store.Expire(edge, horizon.Seconds, next.Epoch)
		if err == nil && next.ForgetsKeys(edge) {
			err = store.ForgetKeys(context.Background(), edge, horizon.Seconds, next.Epoch)
		}
		if err != nil {
			return err
		}
	}
	p.expired, p.pending = next.Horizons, nil
	p.mu.Lock()
	p.logStart, p.released = next.Horizons, next.Epoch
	p.mu.Unlock()
	p.env.Broadcast()
	return nil
}

// Released returns the epoch by which the log was last cut, and the horizons. Every checkpoint has reached it.
// It is 0 until the first cut since the start.
func (p *Policy) Released() (uint64, incremental.Horizons) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.released, p.logStart
}
