package registry

import (
	"fmt"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// Marks has one event time for some of the views.
type Marks struct {
	// Stored has them in seconds, by the keys of the store's head.
	Stored map[string]int64
	// ByCells does not go by name, since a successor may take over before the epoch is applied.
	ByCells map[*incremental.View]graphoid.Instant
}

// Times is what the passing of event time does to the views in one epoch. No mark ever moves back.
type Times struct {
	// Closed is the end of each windowed view's latest closed window, and Cutoffs where a view's own retention is.
	Closed, Cutoffs Marks
}

// Times works out the marks for the sources as an epoch will leave them.
func (r *Registry) Times(after sources.Snapshot) Times {
	r.mu.Lock()
	all, head := r.views, r.head
	r.mu.Unlock()
	times := Times{Closed: newMarks(), Cutoffs: newMarks()}
	for _, v := range all {
		if v.query == nil {
			continue
		}
		if v.query.Windows != nil {
			end, known := after.Watermark(v.Types...).Closes(v.query.Windows, v.LatenessMillis)
			times.Closed.advance(v, v.key(), head.Closed, end, known)
		}
		if v.RetentionMillis != 0 {
			_, had := head.Cutoffs[v.cutoffKey()]
			keep := time.Duration(v.RetentionMillis) * time.Millisecond
			cutoff, known := r.config.Retention.Cutoff(after, v.Types, keep, !had)
			times.Cutoffs.advance(v, v.cutoffKey(), head.Cutoffs, cutoff, known)
		}
	}
	return times
}

func newMarks() Marks {
	return Marks{Stored: map[string]int64{}, ByCells: map[*incremental.View]graphoid.Instant{}}
}

// advance gives a view the later of its earlier mark and a new one, if it has either.
func (m Marks) advance(v *View, key string, earlier map[string]int64, seconds int64, known bool) {
	was, had := earlier[key]
	if had && (!known || seconds < was) {
		seconds = was
	}
	if had || known {
		m.Stored[key] = seconds
		m.ByCells[v.Cells] = graphoid.Instant{Seconds: seconds}
	}
}

// Applied takes the head of an epoch that the views now hold.
func (r *Registry) Applied(head store.Head) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.head = head
}

// cutoffKey differs for another retention, so that a longer one starts afresh.
func (v *View) cutoffKey() string { return fmt.Sprint(v.key(), "/", v.RetentionMillis) }

// closedOf needs the lock.
func (r *Registry) closedOf(v *View) graphoid.Instant {
	if seconds, ok := r.head.Closed[v.key()]; ok {
		return graphoid.Instant{Seconds: seconds}
	}
	return graphoid.NoTime
}

// applyCutoff is for a view that is not attached yet.
func (r *Registry) applyCutoff(v *View) {
	r.mu.Lock()
	seconds, ok := r.head.Cutoffs[v.cutoffKey()]
	r.mu.Unlock()
	if ok {
		v.Cells.SetCutoff(graphoid.Instant{Seconds: seconds})
	}
}

// BackfillCutoffs has, by name, those of the views that a query must read from the log.
func (r *Registry) BackfillCutoffs() map[string]graphoid.Instant {
	r.mu.Lock()
	defer r.mu.Unlock()
	cutoffs := map[string]graphoid.Instant{}
	for _, v := range r.views {
		seconds, has := r.head.Cutoffs[v.cutoffKey()]
		if has && v.state == Backfilling && !v.Pending {
			cutoffs[v.Name] = graphoid.Instant{Seconds: seconds}
		}
	}
	return cutoffs
}
