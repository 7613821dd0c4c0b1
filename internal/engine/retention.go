package engine

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store"
)

// cutoffAt is where a retention has got to at a watermark. It moves in steps, as each move goes through all cells or segments.
func cutoffAt(watermark int64, retention time.Duration) int64 {
	const steps = 16
	seconds := int64((retention + time.Second - 1) / time.Second)
	cutoff, step := watermark-seconds, max(seconds/steps, 1)
	return cutoff - (cutoff%step+step)%step
}

// settledWatermark never passes the clock, or one producer with a wrong zone would expire today's data. It needs mu.
func (e *Engine) settledWatermark(types []string, moved map[partitionKey]partition) (int64, bool) {
	seconds, known := e.options.share.withOthers(e.settledHere(types, moved), types).seconds()
	return min(seconds, time.Now().Unix()), known
}

// settledHere waits for files to be read to their end, since their records come in any order. It needs mu.
func (e *Engine) settledHere(types []string, moved map[partitionKey]partition) Watermark {
	for _, s := range e.sources {
		if s.Topic == "" && slices.Contains(types, s.Into) && !s.finished() && !moved[partitionKey{s, 0}].Finished {
			return Watermark{Unknown: true}
		}
	}
	return e.watermarks(types, moved)
}

// cutoffs gives the cutoff of each view with a retention of its own, which never moves back. It needs mu.
func (e *Engine) cutoffs(moved map[partitionKey]partition) map[string]int64 {
	cutoffs := map[string]int64{}
	for _, v := range e.views {
		if v.query == nil || v.RetentionMillis == 0 {
			continue
		}
		if watermark, known := e.settledWatermark(v.sources, moved); known {
			cutoffs[v.cutoffKey()] = cutoffAt(watermark, time.Duration(v.RetentionMillis)*time.Millisecond)
		}
		if was, ok := e.head.Cutoffs[v.cutoffKey()]; ok {
			if now, ok := cutoffs[v.cutoffKey()]; !ok || now < was {
				cutoffs[v.cutoffKey()] = was
			}
		}
	}
	return cutoffs
}

// cutoffKey differs for another retention, so that a longer one starts afresh.
func (v *view) cutoffKey() string { return fmt.Sprint(v.key(), "/", v.RetentionMillis) }

// applyCutoff is for a view that is not attached yet.
func (e *Engine) applyCutoff(v *view) {
	e.mu.Lock()
	seconds, ok := e.head.Cutoffs[v.cutoffKey()]
	e.mu.Unlock()
	if ok {
		v.cells.SetCutoff(graphoid.Instant{Seconds: seconds})
	}
}

// nextHorizons returns the horizons for the next commit, from the watermarks of the last. It belongs to the loop.
func (e *Engine) nextHorizons() (incremental.Horizons, error) {
	horizons := e.store.Head().Horizons
	for _, edge := range e.cube.Schema.Edges {
		e.mu.Lock()
		watermark, known := e.settledWatermark([]string{edge.Name}, nil)
		e.mu.Unlock()
		seconds := cutoffAt(watermark, e.cube.Retention)
		if tried, ok := e.triedHorizons[edge.Name]; !known || ok && seconds <= tried {
			continue
		}
		e.triedHorizons[edge.Name] = seconds
		greatest, err := e.store.GreatestSymbolBefore(context.Background(), edge.Name, seconds)
		if err != nil {
			return nil, err
		}
		// A type gets a horizon only once it has edges that old.
		if was, had := horizons[edge.Name]; had && seconds > was.Seconds || !had && greatest > 0 {
			next := incremental.Horizons{}
			maps.Copy(next, horizons)
			next[edge.Name] = incremental.Horizon{Seconds: seconds, GreatestSymbol: max(greatest, was.GreatestSymbol)}
			horizons = next
		}
	}
	return horizons, nil
}

// coverLateEdges extends the horizons' bounds on nodes over edges that arrive from before them, and may expire at once.
func (e *Engine) coverLateEdges(horizons incremental.Horizons, arrivals []arrival) incremental.Horizons {
	horizons = maps.Clone(horizons)
	for _, a := range arrivals {
		horizon, has := horizons[a.source.Into]
		if !has || a.chunk.Edges == nil {
			continue
		}
		columns, timeColumn := a.chunk.Edges.Columns, e.cube.Schema.Edge(a.source.Into).TimeColumn()
		for row, t := range columns[timeColumn].Instants {
			if t.Seconds >= horizon.Seconds {
				continue
			}
			for i := range timeColumn {
				for _, symbol := range columns[i].Set(row) {
					horizon.GreatestSymbol = max(horizon.GreatestSymbol, symbol)
				}
			}
		}
		horizons[a.source.Into] = horizon
	}
	return horizons
}

// expirer cuts the log behind the horizons.
type expirer struct {
	*Engine
	// next is a head whose horizons are waiting for the views' checkpoints.
	next *store.Head
	done incremental.Horizons
}

// step cuts the log once no view could need those edges again after a crash, and no query is reading them.
func (x *expirer) step() error {
	select {
	case x.administering <- struct{}{}:
	case <-x.running.Done():
		return nil
	}
	x.mu.Lock()
	if x.next == nil && !maps.EqualFunc(x.head.Horizons, x.done, func(a, b incremental.Horizon) bool { return a.Seconds == b.Seconds }) {
		x.next = new(x.head)
	}
	ready := x.next != nil && !slices.ContainsFunc(x.views, func(v *view) bool {
		return v.state == stateBackfilling || v.state == stateLive && v.saved.Through < x.next.Epoch
	})
	x.mu.Unlock()
	if ready {
		ready = maps.Equal(x.live.CutLog(x.next.Horizons), x.next.Horizons)
	}
	x.administering.Unlock()
	if !ready {
		return nil
	}
	if err := x.store.SaveCut(x.next.Horizons); err != nil {
		return err
	}
	for edge, horizon := range x.next.Horizons {
		if err := x.store.Expire(edge, horizon.Seconds, x.next.Epoch); err != nil {
			return err
		}
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.cut, x.done, x.next = x.next.Horizons, x.next.Horizons, nil
	x.announce()
	return nil
}

// checkHistoryKept refuses a cube file under which a view would have to be built again from a log that no longer has all its edges.
func (e *Engine) checkHistoryKept() error {
	checkpointed, err := e.store.Checkpointed()
	if err != nil {
		return err
	}
	for id, name := range checkpointed {
		v, _ := e.named(name)
		// In a shard, the cube file's view may have taken the name of one that was added or replaced.
		if name, _, _ = strings.Cut(name, serialMark); v == nil {
			v, _ = e.named(name)
		}
		if v == nil || v.readPages != nil || slices.ContainsFunc(e.views, func(other *view) bool { return other.id == id }) {
			continue
		}
		if e.storedAsFallback(v, checkpointed) {
			continue
		}
		if v.fault != nil && len(e.cut) > 0 {
			return fmt.Errorf("the view %s does not fit this cube file, and may hold rows that the log no longer has. Nothing was changed. "+
				"Undo the change; to make it all the same, first run `graphcube view drop %[1]s`. The cause: %w", name, v.fault)
		}
		for _, edge := range v.sources {
			if horizon, cut := e.cut[edge]; cut {
				return fmt.Errorf("under this cube file the view %s has to be built again, and the log holds %s only from %s on. Nothing was changed. "+
					"Undo the change to its query, its sources or the timezone; or give the view another name, which lets go of its earlier rows",
					name, edge, e.timeText(horizon.Seconds))
			}
		}
	}
	return nil
}
