package retention

import (
	"cmp"
	"context"
	"maps"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// Admit moves the horizons by the sources as they are, and the clocks by the arrivals. In those, it turns the records
// that come too late into rejects. It returns the store's head with the new horizons, and belongs to the loop.
func (p *Policy) Admit(now sources.Snapshot, arrivals []sources.Arrival) (store.Head, error) {
	head, err := p.moveHorizons(now, p.env.Store.Head())
	if err != nil {
		return head, err
	}
	limits := p.runClocks(now, arrivals, head)
	head.RejectedBefore, err = p.rejectLate(arrivals, limits, head.RejectedBefore)
	for edge, seconds := range head.RejectedBefore {
		if horizon, has := head.Horizons[edge]; has {
			horizon.RejectedBefore = cmp.Or(seconds, 1)
			head.Horizons[edge] = horizon
		}
	}
	return head, err
}

func (p *Policy) moveHorizons(now sources.Snapshot, head store.Head) (store.Head, error) {
	horizons := incremental.Horizons{}
	maps.Copy(horizons, head.Horizons)
	var keepsKeys []string
	for _, edge := range p.env.Cube.Schema.Edges {
		partitions := now.Timed(edge.Name)
		seconds, known := p.WantedHorizon(now, edge)
		horizon, has := horizons[edge.Name]
		tried, everTried := p.tried[edge.Name]
		moves := has && seconds > horizon.Seconds || !has && !mayBeTrials(partitions, seconds)
		if known && moves && (!everTried || seconds != tried) {
			p.tried[edge.Name] = seconds
			greatest, err := p.env.Store.GreatestSymbolBefore(context.Background(), edge.Name, seconds)
			if err != nil {
				return head, err
			}
			// A type gets a horizon only once it has edges that old.
			has = has || greatest > 0
			horizon.Seconds = seconds
			horizon.GreatestSymbol = max(greatest, horizon.GreatestSymbol)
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

// WantedHorizon is where the clocks put an edge type's horizon.
func (p *Policy) WantedHorizon(now sources.Snapshot, edge *graphoid.EdgeType) (seconds int64, known bool) {
	keep := p.env.Cube.Retention
	if keep == 0 {
		return 0, false
	}
	watermark, known := p.watermark(now, edge.Name)
	if edge.Key == "" {
		return cutoffAt(watermark, keep), known
	}
	slowest := watermark
	for _, partition := range now.Timed(edge.Name) {
		// A first load may correct any of its own edges, and a missed tombstone any that is not frozen yet.
		known = known && partition.FirstEnd == 0 && partition.Freshness.ExposedMillis == 0
		// An idle partition's records are judged by its own clock too, unless that falls a whole retention behind.
		clock := partition.Clock
		if clock != nil && !partition.Finished && clock.Seconds >= watermark-int64(keep/time.Second) {
			slowest = min(slowest, clock.Seconds)
		}
	}
	return cutoffAt(slowest, keep), known
}

// firstKeysBefore reports whether some partitions have had their first keys, and all of those before a time.
func firstKeysBefore(partitions []sources.Partition, seconds int64) (some bool) {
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

// CoverLateEdges extends the horizons' bounds on nodes over edges that arrive from before them, and may expire at once.
func (p *Policy) CoverLateEdges(horizons incremental.Horizons, arrivals []sources.Arrival) incremental.Horizons {
	horizons = maps.Clone(horizons)
	for _, a := range arrivals {
		horizon, has := horizons[a.Source.Into]
		if !has || a.Chunk.Edges == nil {
			continue
		}
		columns := a.Chunk.Edges.Columns
		timeColumn := p.env.Cube.Schema.Edge(a.Source.Into).TimeColumn()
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
		horizons[a.Source.Into] = horizon
	}
	return horizons
}
