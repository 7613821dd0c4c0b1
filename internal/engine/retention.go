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
		if s.unfinished() && slices.Contains(types, s.Into) && !moved[partitionKey{s, 0}].Finished {
			return Watermark{Unknown: true}
		}
	}
	return watermarkOf(byClocks(e.partitionsOf(types, moved)))
}

// cutoffs gives the cutoff of each view with a retention of its own, which never moves back. It needs mu.
func (e *Engine) cutoffs(moved map[partitionKey]partition) map[string]int64 {
	cutoffs := map[string]int64{}
	for _, v := range e.views {
		if v.query == nil || v.RetentionMillis == 0 {
			continue
		}
		was, had := e.head.Cutoffs[v.cutoffKey()]
		watermark, known := e.settledWatermark(v.sources, moved)
		cutoff := cutoffAt(watermark, time.Duration(v.RetentionMillis)*time.Millisecond)
		switch {
		case had && (!known || cutoff < was):
			cutoffs[v.cutoffKey()] = was
		case had || known && !mayBeTests(e.partitionsOf(v.sources, moved), cutoff):
			cutoffs[v.cutoffKey()] = cutoff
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

// moveHorizons returns the head with the horizons for the next commit, from the clocks of the last.
// It belongs to the loop.
func (e *Engine) moveHorizons(head store.Head) (store.Head, error) {
	horizons, keepsKeys := incremental.Horizons{}, []string(nil)
	maps.Copy(horizons, head.Horizons)
	for _, edge := range e.cube.Schema.Edges {
		e.mu.Lock()
		partitions := e.partitionsOf([]string{edge.Name}, nil)
		seconds, known := e.wantedHorizon(edge, partitions)
		e.mu.Unlock()
		horizon, has := horizons[edge.Name]
		tried, everTried := e.triedHorizons[edge.Name]
		moves := has && seconds > horizon.Seconds || !has && !mayBeTests(partitions, seconds)
		if known && moves && (!everTried || seconds != tried) {
			e.triedHorizons[edge.Name] = seconds
			greatest, err := e.store.GreatestSymbolBefore(context.Background(), edge.Name, seconds)
			if err != nil {
				return head, err
			}
			// A type gets a horizon only once it has edges that old.
			has = has || greatest > 0
			horizon.Seconds, horizon.GreatestSymbol = seconds, max(greatest, horizon.GreatestSymbol)
		}
		if !has {
			continue
		}
		horizon.Checked = edge.Key != ""
		horizons[edge.Name] = horizon
		if edge.Key != "" && !head.ForgetsKeys(edge.Name) && !firstKeysBefore(partitions, horizon.Seconds) {
			keepsKeys = append(keepsKeys, edge.Name)
		}
	}
	head.Horizons, head.KeepsKeys = horizons, keepsKeys
	return head, nil
}

// wantedHorizon needs mu.
func (e *Engine) wantedHorizon(edge *graphoid.EdgeType, partitions []partition) (seconds int64, known bool) {
	if e.cube.Retention == 0 {
		return 0, false
	}
	watermark, known := e.settledWatermark([]string{edge.Name}, nil)
	if edge.Key == "" {
		return cutoffAt(watermark, e.cube.Retention), known
	}
	held := watermark
	for _, p := range partitions {
		// A first load may correct any of its own edges, and a missed tombstone any that is not frozen yet.
		known = known && p.FirstEnd == 0 && p.Freshness.ExposedMillis == 0
		// An idle partition's records are judged by its own clock too, unless that falls a whole retention behind.
		if p.Clock != nil && !p.Finished && p.Clock.Seconds >= watermark-int64(e.cube.Retention/time.Second) {
			held = min(held, p.Clock.Seconds)
		}
	}
	return cutoffAt(held, e.cube.Retention), known
}

// firstKeysBefore reports whether some partitions have had their first keys, and all of those before a time.
func firstKeysBefore(partitions []partition, seconds int64) (some bool) {
	for _, p := range partitions {
		if p.Clock == nil || p.Clock.FirstKeys == nil {
			continue
		}
		if *p.Clock.FirstKeys >= seconds {
			return false
		}
		some = true
	}
	return some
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
		err := x.store.Expire(edge, horizon.Seconds, x.next.Epoch)
		if err == nil && x.next.ForgetsKeys(edge) {
			err = x.store.ForgetKeys(context.Background(), edge, horizon.Seconds, x.next.Epoch)
		}
		if err != nil {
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
