package engine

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
	"github.com/graphcube/graphcube/internal/store"
)

// A keyed record is judged by the horizon that its own partition had reached before it. The log's horizon is never
// ahead of that in a busy partition, so the verdict does not depend on how the records were batched.

// runClocks gives each arrival of edges its partition's clock after it, and the limits of its keyed rows.
// It belongs to the loop, which alone moves positions.
func (e *Engine) runClocks(arrivals []arrival, head store.Head) {
	clocks := map[partitionKey]*clock{}
	for i := range arrivals {
		a := &arrivals[i]
		edge := e.cube.Schema.Edge(a.source.Into)
		if a.chunk.Edges == nil || edge.Time == "" {
			continue
		}
		key := partitionKey{a.source, a.chunk.Partition}
		e.mu.Lock()
		position, known := a.source.partitions[key.number]
		e.mu.Unlock()
		if clocks[key] == nil {
			clocks[key] = clockAt(position.Position)
			clocks[key].firstKeysCount = cmp.Or(e.options.firstKeys, defaultFirstKeys)
		}
		firstEnd := position.FirstEnd
		switch {
		case !known:
			firstEnd = firstEndIn(arrivals, key)
		case a.chunk.Next == position.Next:
			// These deletes stand for tombstones that were missed, whose turn was before the clock's time.
			firstEnd = math.MaxInt64
		}
		a.clock = clocks[key]
		a.clock.noteAll(a.chunk.Edges.Columns[edge.TimeColumn()].Instants, e.limiter(a, head, firstEnd))
	}
}

func firstEndIn(arrivals []arrival, key partitionKey) int64 {
	first := slices.IndexFunc(arrivals, func(a arrival) bool { return partitionKey{a.source, a.chunk.Partition} == key })
	return arrivals[first].chunk.End
}

// limiter returns what sets the limit of each row as the clock comes to it, or nil if the log's own will do.
func (e *Engine) limiter(a *arrival, head store.Head, firstEnd int64) func(row int) {
	logLimit, limited := limitOf(head, a.source.Into)
	if a.chunk.Keys == nil || !limited && e.cube.Retention == 0 {
		return nil
	}
	a.limits = slices.Repeat([]store.Limit{logLimit}, len(a.chunk.Keys))
	if e.cube.Retention == 0 || a.source.reader.Finite() {
		return nil
	}
	firstLoad := 0
	if firstEnd > 0 {
		firstLoad = sort.Search(len(a.limits), func(row int) bool { return a.chunk.Reject(row, "").Offset >= firstEnd })
	}
	now := time.Now().Unix()
	return func(row int) {
		if row < firstLoad || a.clock.edges == 0 {
			return
		}
		own, limit := cutoffAt(min(a.clock.seconds, now), e.cube.Retention), &a.limits[row]
		limit.Horizon = max(limit.Horizon, own)
		limit.Forgetting = limit.Forgetting || a.clock.firstKeys != nil && *a.clock.firstKeys < own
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

// rejectLate turns the keyed records that retention keeps from being applied into bad records.
// It returns, for each edge type, the latest horizon that any has come too late for.
func (e *Engine) rejectLate(arrivals []arrival, earlier map[string]int64) (map[string]int64, error) {
	before := map[string]int64{}
	maps.Copy(before, earlier)
	for _, edge := range e.cube.Schema.Edges {
		var judged []*arrival
		var chunks []store.LimitedChunk
		for i := range arrivals {
			if a := &arrivals[i]; a.limits != nil && a.source.Into == edge.Name {
				judged = append(judged, a)
				chunks = append(chunks, store.LimitedChunk{Chunk: storeChunk(a.source, a.chunk), Limits: a.limits})
			}
		}
		if judged == nil {
			continue
		}
		verdicts, err := e.store.JudgeLateness(context.Background(), edge.Name, chunks)
		if err != nil {
			return nil, err
		}
		for i, a := range judged {
			if slices.Max(verdicts[i]) == store.InTime {
				continue
			}
			horizon := e.setAside(a, verdicts[i])
			if was, had := before[edge.Name]; !had || horizon > was {
				before[edge.Name] = horizon
			}
		}
	}
	return before, nil
}

// setAside returns the latest horizon that it has rejected a record for.
func (e *Engine) setAside(a *arrival, verdicts []store.Lateness) int64 {
	chunk, horizon := *a.chunk, int64(math.MinInt64)
	chunk.Edges, chunk.Keys, chunk.Rejects = nil, nil, slices.Clone(chunk.Rejects)
	var kept []int32
	for row, verdict := range verdicts {
		if verdict != store.InTime {
			reject := a.chunk.Reject(row, e.lateCause(verdict, a.chunk.Keys[row], a.limits[row]))
			if verdict == store.MayDeleteFrozen {
				// It is stored too, as it may have overtaken its edge. That copy must not pass for a later record.
				reject.GoodBefore++
				a.storedRejects++
			}
			chunk.Rejects, horizon = append(chunk.Rejects, reject), max(horizon, a.limits[row].Horizon)
		}
		if verdict == store.InTime || verdict == store.MayDeleteFrozen {
			kept, chunk.Keys = append(kept, int32(row)), append(chunk.Keys, a.chunk.Keys[row])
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
		chunk.Edges = a.chunk.Edges.Select(kept)
	}
	a.chunk = &chunk
	return horizon
}

// lateCauses gives, for records that are being retried, why each cannot be applied, or "".
func (e *Engine) lateCauses(s *sourceState, read reread) ([]string, error) {
	chunk := read.chunk
	causes := make([]string, goodRecords(chunk))
	limit, limited := limitOf(e.store.Head(), s.Into)
	if !limited || chunk.Keys == nil {
		return causes, nil
	}
	var limits []store.Limit
	for i, reject := range read.rejects {
		if read.causes[i] == nil {
			limit.Corrects = !read.corrected && strings.Contains(reject.Cause, causeFrozen)
			limits = append(limits, limit)
		}
	}
	verdicts, err := e.store.JudgeLateness(e.running, s.Into, []store.LimitedChunk{
		{Chunk: storeChunk(s, chunk), Limits: limits, Retry: true},
	})
	if err != nil {
		return nil, err
	}
	for row, verdict := range verdicts[0] {
		if verdict != store.InTime {
			causes[row] = e.lateCause(verdict, chunk.Keys[row], limit)
		}
	}
	return causes, nil
}

const causeFrozen = "so retention has frozen it as it was counted"

func (e *Engine) lateCause(verdict store.Lateness, key graphoid.EdgeKey, limit store.Limit) string {
	const remedy = "to count it, lengthen retention and run `graphcube replay rebuild --kafka`; or else drop it"
	problem := map[store.Lateness]string{
		store.CorrectsFrozen:  "the edge %.80q ended before %s, " + causeFrozen,
		store.MayRepeat:       "the edge %.80q ended before %s, and retention has let go of keys that old, so it may have been counted",
		store.MayDeleteFrozen: "the key %.80q is not known; if its edge ended before %s, retention has frozen it as it was counted",
	}[verdict]
	return "it comes too late: " + fmt.Sprintf(problem, key.Key, e.timeText(limit.Horizon)) + "; " + remedy
}
