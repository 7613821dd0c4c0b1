package retention

// A keyed record is judged by the horizon that its own partition had reached before it. The log's horizon is never
// ahead of that in a busy partition, so the verdict does not depend on how the records were batched.

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// origin is a source and one of its partitions.
type origin struct {
	source    int
	partition int32
}

// runClocks gives each arrival of edges its partition's clock after it.
// It returns, for each arrival, the limits of its keyed rows, or nil if they have none.
func (p *Policy) runClocks(now sources.Snapshot, arrivals []sources.Arrival, head store.Head) [][]store.Limit {
	limits := make([][]store.Limit, len(arrivals))
	clocks := map[origin]*clock{}
	firstEnds := map[origin]int64{}
	for i, a := range arrivals {
		from := origin{a.Source.Index, a.Chunk.Partition}
		if _, seen := firstEnds[from]; !seen {
			firstEnds[from] = a.Chunk.End
		}
		edge := p.env.Cube.Schema.Edge(a.Source.Into)
		if a.Chunk.Edges == nil || edge.Time == "" {
			continue
		}
		position, known := now.Sources[from.source].Partitions[from.partition]
		if clocks[from] == nil {
			clocks[from] = clockAt(position.Position)
			clocks[from].firstKeysCount = p.firstKeys
		}
		firstEnd := position.FirstEnd
		switch {
		case !known:
			firstEnd = firstEnds[from]
		case a.Chunk.Next == position.Next:
			// These deletes stand for missed tombstones, which came before the clock's time.
			firstEnd = math.MaxInt64
		}
		c := clocks[from]
		limits[i] = p.logLimits(a, head)
		c.noteAll(a.Chunk.Edges.Columns[edge.TimeColumn()].Instants, p.tightener(a, limits[i], c, firstEnd))
		arrivals[i].Clock = c.stored()
	}
	return limits
}

// logLimits gives each keyed row the limit that the log itself sets.
func (p *Policy) logLimits(a sources.Arrival, head store.Head) []store.Limit {
	limit, limited := limitOf(head, a.Source.Into)
	if a.Chunk.Keys == nil || !limited && p.env.Cube.Retention == 0 {
		return nil
	}
	return slices.Repeat([]store.Limit{limit}, len(a.Chunk.Keys))
}

// tightener returns what tightens the limit of each row as the clock comes to it, or nil if the log's will do.
func (p *Policy) tightener(a sources.Arrival, limits []store.Limit, c *clock, firstEnd int64) func(row int) {
	keep := p.env.Cube.Retention
	if limits == nil || keep == 0 || a.Source.Finite() {
		return nil
	}
	firstLoad := 0
	if firstEnd > 0 {
		firstLoad = sort.Search(len(limits), func(row int) bool { return a.Chunk.Reject(row, "").Offset >= firstEnd })
	}
	now := time.Now().Unix()
	return func(row int) {
		if row < firstLoad || c.edges == 0 {
			return
		}
		own := cutoffAt(min(c.seconds, now), keep)
		limit := &limits[row]
		limit.Horizon = max(limit.Horizon, own)
		limit.Forgetting = limit.Forgetting || c.firstKeys != nil && *c.firstKeys < own
	}
}

// limitOf gives the limit that the log itself sets, and whether it has a horizon.
func limitOf(head store.Head, edge string) (store.Limit, bool) {
	horizon, has := head.Horizons[edge]
	if !has {
		return store.Limit{Horizon: math.MinInt64}, false
	}
	return store.Limit{Horizon: horizon.Seconds, Forgetting: head.ForgetsKeys(edge)}, true
}

// rejectLate turns the keyed records that retention keeps from being applied into rejects.
// It returns, for each edge type, the latest horizon that any has come too late for.
func (p *Policy) rejectLate(
	arrivals []sources.Arrival, limits [][]store.Limit, earlier map[string]int64,
) (map[string]int64, error) {
	before := map[string]int64{}
	maps.Copy(before, earlier)
	for _, edge := range p.env.Cube.Schema.Edges {
		var judged []*sources.Arrival
		var chunks []store.LimitedChunk
		for i, a := range arrivals {
			if limits[i] != nil && a.Source.Into == edge.Name {
				judged = append(judged, &arrivals[i])
				chunks = append(chunks, store.LimitedChunk{Chunk: a.Stored(), Limits: limits[i]})
			}
		}
		if judged == nil {
			continue
		}
		verdicts, err := p.env.Store.JudgeLateness(context.Background(), edge.Name, chunks)
		if err != nil {
			return nil, err
		}
		for i, a := range judged {
			if slices.Max(verdicts[i]) == store.InTime {
				continue
			}
			horizon := p.rejectRows(a, verdicts[i], chunks[i].Limits)
			was, had := before[edge.Name]
			if !had || horizon > was {
				before[edge.Name] = horizon
			}
		}
	}
	return before, nil
}

// rejectRows returns the latest horizon that it has rejected a record for.
func (p *Policy) rejectRows(a *sources.Arrival, verdicts []store.Lateness, limits []store.Limit) int64 {
	horizon := int64(math.MinInt64)
	chunk := *a.Chunk
	chunk.Edges, chunk.Keys = nil, nil
	chunk.Rejects = slices.Clone(chunk.Rejects)
	var kept []int32
	for row, verdict := range verdicts {
		if verdict != store.InTime {
			reject := a.Chunk.Reject(row, p.lateCause(verdict, a.Chunk.Keys[row], limits[row]))
			if verdict == store.MayDeleteFrozen {
				// It is stored too, as it may have overtaken its edge. That copy must not pass for a later record.
				reject.GoodBefore++
				a.StoredRejects++
			}
			chunk.Rejects = append(chunk.Rejects, reject)
			horizon = max(horizon, limits[row].Horizon)
		}
		if verdict == store.InTime || verdict == store.MayDeleteFrozen {
			kept = append(kept, int32(row))
			chunk.Keys = append(chunk.Keys, a.Chunk.Keys[row])
		}
	}
	slices.SortStableFunc(chunk.Rejects, func(a, b graphoid.Reject) int {
		return cmp.Or(cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.GoodBefore, b.GoodBefore))
	})
	for i := range chunk.Rejects {
		reject := &chunk.Rejects[i]
		reject.GoodBefore, _ = slices.BinarySearch(kept, int32(reject.GoodBefore))
	}
	if kept != nil {
		chunk.Edges = a.Chunk.Edges.Select(kept)
	}
	a.Chunk = &chunk
	return horizon
}

// RetryCauses gives, for each row of rejects that were read again, why it comes too late, or "".
// Earlier has the cause that each was rejected for, or "" if it has been corrected. It belongs to the loop.
func (p *Policy) RetryCauses(a sources.Arrival, earlier []string) ([]string, error) {
	causes := make([]string, len(earlier))
	limit, limited := limitOf(p.env.Store.Head(), a.Source.Into)
	if !limited || a.Chunk.Keys == nil {
		return causes, nil
	}
	chunk := store.LimitedChunk{Chunk: a.Stored(), Retry: true}
	for _, cause := range earlier {
		limit.Corrects = strings.Contains(cause, causeFrozen)
		chunk.Limits = append(chunk.Limits, limit)
	}
	verdicts, err := p.env.Store.JudgeLateness(p.env.Running, a.Source.Into, []store.LimitedChunk{chunk})
	if err != nil {
		return nil, err
	}
	for row, verdict := range verdicts[0] {
		if verdict != store.InTime {
			causes[row] = p.lateCause(verdict, a.Chunk.Keys[row], limit)
		}
	}
	return causes, nil
}

const causeFrozen = "so retention has frozen it as it was counted"

var lateProblems = map[store.Lateness]string{
	store.CorrectsFrozen: "the edge %.80q ended before %s, " + causeFrozen,
	store.MayRepeat: "the edge %.80q ended before %s, " +
		"and retention has let go of keys that old, so it may have been counted",
	store.MayDeleteFrozen: "the key %.80q is not known; " +
		"if its edge ended before %s, retention has frozen it as it was counted",
}

func (p *Policy) lateCause(verdict store.Lateness, key graphoid.EdgeKey, limit store.Limit) string {
	const remedy = "to count it, lengthen retention and run `graphcube replay rebuild --kafka`; or else drop it"
	problem := fmt.Sprintf(lateProblems[verdict], key.Key, p.env.TimeText(limit.Horizon))
	return "it comes too late: " + problem + "; " + remedy
}
