package cluster

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine"
)

const (
	// queryPatience lets a query wait out a clean handover, and takeoverPatience the loss of a node too.
	queryPatience    = 5 * time.Second
	takeoverPatience = time.Minute
)

type queryRequest struct {
	Query   string `json:"query"`
	FromLog bool   `json:"from_log,omitempty"`
}

// CheckQuery reports a fault in a query, without running it.
func (n *Node) CheckQuery(text string) error {
	_, err := n.views.Load().catalog.Compile(text, nil)
	if err == nil {
		return nil
	}
	// It may name a view that was just added through another node.
	views, failed := n.refreshViews(n.running)
	if failed == nil {
		_, err = views.catalog.Compile(text, nil)
	}
	return err
}

// RejectedSources is [engine.Engine.RejectedSources] over all shards.
func (n *Node) RejectedSources(text string) []string {
	report := n.Report(false)
	// A shard that is away may have the good records.
	if slices.ContainsFunc(report.Cluster.Shards, func(shard ShardStatus) bool { return !shard.Serving() }) {
		return nil
	}
	return engine.RejectedAmong(report.Sources, n.views.Load().catalog, text)
}

// Query answers from the cells of every shard, or fails with [ErrAway].
func (n *Node) Query(ctx context.Context, text string, fromLog bool) (answer engine.Answer, err error) {
	began, request, attempt := time.Now(), queryRequest{text, fromLog}, 0
	err = retryWhileAway(ctx, queryPatience, func() (err error) {
		// The rest of a query needs members, so a node without a shard passes it on.
		open := slices.DeleteFunc(n.heldShards(), func(h *heldShard) bool { return !h.serving.Load() })
		if len(open) > 0 {
			return open[0].use(ctx, func(ctx context.Context) (err error) {
				answer, err = open[0].query(ctx, request)
				return err
			})
		}
		answer, err = n.receiveAnswer(ctx, attempt%n.settings.Shards, request)
		attempt++
		return err
	})
	n.mu.Lock()
	defer n.mu.Unlock()
	n.counters.QueryTime += time.Since(began)
	n.counters.Queries++
	if err != nil {
		n.counters.FailedQueries++
	}
	return answer, err
}

func (h *heldShard) query(ctx context.Context, request queryRequest) (engine.Answer, error) {
	n := h.node
	views, err := n.refreshViews(ctx)
	if err != nil {
		return engine.Answer{}, err
	}
	query, err := views.catalog.Compile(request.Query, nil)
	if err != nil {
		return engine.Answer{}, err
	}
	order := incremental.Order{Query: request.Query, Views: views.catalog.Views, FromLog: request.FromLog}
	closed := graphoid.NoTime
	v, ok := views.answering(incremental.SourceOf(request.Query))
	if ok && v.Fault == nil {
		order.Named = v.sharedName()
		if v.Plan.Windows != nil {
			// The mark is read first, so that the cells are no older than it.
			owner, _, err := read[record](ctx, n.buckets, recordKey(n.ownerOf(v.Name)))
			closed = closedIn(owner, v)
			if err != nil {
				return engine.Answer{}, err
			}
		}
	}
	parts := make([]part, n.settings.Shards)
	collect := func(ctx context.Context, order incremental.Order, take func([]byte) error) error {
		return h.collect(ctx, order, parts, take)
	}
	answer, err := h.shard.Gather(ctx, order, collect)
	if err != nil {
		return answer, err
	}
	answer.MemberOffsets = parts[0].Members
	for _, p := range parts {
		answer.Epoch += uint64(p.Records)
		answer.Warnings = append(answer.Warnings, strayWarnings(p.Strays, query)...)
		for topic, offsets := range answer.MemberOffsets {
			for partition, offset := range offsets {
				offsets[partition] = min(offset, p.Members[topic][partition])
			}
		}
	}
	for _, v := range views.all {
		answer.Warnings = v.reword(answer.Warnings)
	}
	for i, reading := range answer.Readings {
		answer.Readings[i].View, _, _ = strings.Cut(reading.View, "@")
	}
	if closed != graphoid.NoTime {
		answer.ClosedThrough = n.timeText(closed)
	}
	return answer, nil
}

func (n *Node) timeText(t graphoid.Instant) string {
	return time.Unix(t.Seconds, 0).In(n.cube.Schema.Zone).Format(time.RFC3339)
}

// collect has every shard fill an order, and keeps all but the cells of their parts.
func (h *heldShard) collect(
	ctx context.Context, order incremental.Order, parts []part, take func(cells []byte) error,
) error {
	var taking sync.Mutex
	lineup := h.shard.Progress().Lineup
	return h.node.eachShard(ctx, queryPatience, func(ctx context.Context, shard int) error {
		return call(ctx, h.node.calls, shard, opFill, order, func(frame []byte) (err error) {
			if parts[shard], err = readPart(frame, shard, lineup); err != nil {
				return err
			}
			taking.Lock()
			defer taking.Unlock()
			err, parts[shard].Cells = take(parts[shard].Cells), nil
			if err != nil {
				return err
			}
			return io.EOF
		})
	})
}

// CatchUp returns once every shard has all that its sources hold now in the views, those still backfilling included.
// It waits for a shard that is away, and gives up if Kafka stays out of reach for longer than patience.
func (n *Node) CatchUp(ctx context.Context, patience time.Duration) error {
	err := n.eachShard(ctx, takeoverPatience, func(ctx context.Context, shard int) error {
		_, err := ask[bool](ctx, n, shard, opCatchUp, patience)
		return err
	})
	for began := time.Now(); err == nil; sleep(ctx, retryPause/4) {
		var views *viewSet
		views, err = n.refreshViews(ctx)
		if err == nil && !slices.ContainsFunc(views.all, func(v view) bool { return v.Pending && v.Fault == nil }) {
			return nil
		}
		if time.Since(began) > takeoverPatience {
			err = errors.Join(ErrAway, errors.New("a view's successor has not taken over; `graphcube status` shows why"))
		}
	}
	return err
}

func (h *heldShard) catchUpSources(ctx context.Context, patience time.Duration) (bool, error) {
	if _, err := h.node.refreshViews(ctx); err != nil {
		return false, err
	}
	if _, err := h.keepViews(); err != nil {
		return false, err
	}
	return true, h.shard.CatchUp(ctx, patience)
}
