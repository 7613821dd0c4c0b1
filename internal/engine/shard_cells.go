package engine

import (
	"context"
	"errors"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/plan"
)

// Part is some of a shard's cells, as [incremental.Merger] and [incremental.Cube.Gather] take them.
type Part struct {
	Progress
	// Watermark is set for a view that is followed.
	Watermark Watermark `json:"watermark"`
	// Took is the time that went into the cells.
	Took  time.Duration `json:"took"`
	Cells []byte        `json:"-"`
}

// Follow sends all the cells of a view, once it is backfilled. After that it sends what has changed, whenever the epoch
// or the watermark has moved, or quiet has passed. It ends any earlier call for the view, whose reader may be dead,
// so send must give up when its context ends.
func (s *Shard) Follow(
	ctx context.Context, name, signature string, quiet time.Duration, send func(context.Context, Part) error,
) error {
	return s.views.Follow(ctx, name, signature, func(ctx context.Context, v *registry.View) error {
		exporter := v.Cells.Export()
		for {
			part, epoch, err := s.takePart(exporter, v.Types)
			if err != nil {
				return err
			}
			if err := send(ctx, part); err != nil {
				return err
			}
			waiting, done := context.WithTimeout(ctx, quiet)
			_ = s.env.Until(waiting, func() bool { // The causes that matter are tested below.
				now := s.sources.Snapshot()
				return now.Epoch != epoch || now.Watermark(v.Types...) != part.Watermark
			})
			done()
			if v.Retired() {
				return ErrNoView
			}
			if err := errors.Join(context.Cause(ctx), context.Cause(s.env.Running)); err != nil {
				return err
			}
		}
	})
}

// takePart takes a view's changed cells, and the positions of the same epoch.
func (s *Shard) takePart(exporter *incremental.Exporter, types []string) (_ Part, epoch uint64, _ error) {
	began := time.Now()
	s.applying.RLock()
	encode, err := exporter.Take()
	now := s.sources.Snapshot()
	s.applying.RUnlock()
	if err != nil {
		return Part{}, 0, err
	}
	part := Part{Progress: s.progressAt(now), Watermark: now.Watermark(types...), Cells: encode()}
	part.Took = time.Since(began)
	return part, now.Epoch, nil
}

// Fill answers an order within the cube file's limit on memory.
func (s *Shard) Fill(ctx context.Context, order incremental.Order) (Part, error) {
	s.applying.RLock()
	finish, err := s.live.Fill(ctx, order, s.cube.Limits.QueryMemoryBytes)
	part := Part{Progress: s.Progress()}
	s.applying.RUnlock()
	if err == nil {
		part.Cells, err = finish()
	}
	return part, err
}

// Gather answers a query from the parts that ask collects, within the cube file's limits.
func (s *Shard) Gather(
	ctx context.Context, order incremental.Order,
	ask func(context.Context, incremental.Order, func(cells []byte) error) error,
) (Answer, error) {
	ctx, cancel := s.withQueryTime(ctx)
	defer cancel()
	collect := func(order incremental.Order, take func([]byte) error) error { return ask(ctx, order, take) }
	result, readings, err := s.live.Gather(ctx, order, s.cube.Limits.QueryMemoryBytes, collect)
	return Answer{Result: result, Readings: readings}, err
}

// NewMerger returns a view of the whole cluster that is worked out with this shard's dictionary, until release.
func (s *Shard) NewMerger(name string, query *plan.Query) (_ *incremental.Merger, release func()) {
	merger := s.live.NewMerger(name, query, s.env.Shards)
	return merger, s.sweeper.keep(merger.View())
}

// FailView ends a view whose merger has run out of memory. The shard stores that, as it does its own failures.
func (s *Shard) FailView(name string, cause error) { s.views.Fail(name, cause) }
