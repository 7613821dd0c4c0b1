package sources

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine/shared"
)

const forever time.Duration = math.MaxInt64

// await is [shared.Env.Await] for a condition that needs the lock.
func (set *Set) await(ctx context.Context, done func() (bool, error)) error {
	return set.env.Await(ctx, func() (bool, error) {
		set.mu.Lock()
		defer set.mu.Unlock()
		return done()
	})
}

// until is [shared.Env.Until] for a condition that needs the lock.
func (set *Set) until(ctx context.Context, done func() bool) error {
	return set.env.Until(ctx, func() bool { return set.holds(done) })
}

// endsOf asks where a source ends now, and keeps trying for as long as patience lasts.
// A topic that does not exist holds nothing.
func endsOf(ctx context.Context, s *Source, patience time.Duration) (map[int32]int64, error) {
	const pause = 250 * time.Millisecond
	began := time.Now()
	for {
		ends, err := s.reader.Ends(ctx)
		switch {
		case err == nil || errors.Is(err, ingest.ErrNoTopic):
			return ends, nil
		case time.Since(began) >= patience:
			return nil, fmt.Errorf("cannot tell where the %s %s ends: %w", s.reader.Kind(), s.Name, err)
		}
		if err := shared.Sleep(ctx, pause); err != nil {
			return nil, err
		}
	}
}

// AwaitEnds returns once all that the sources hold now is stored and applied.
// It gives up if one halts, or its broker stays out of reach for longer than patience.
func (set *Set) AwaitEnds(ctx context.Context, patience time.Duration, sources ...*Source) (err error) {
	ends := make([]map[int32]int64, len(sources))
	for i, s := range sources {
		ends[i], err = endsOf(ctx, s, patience)
		if err != nil {
			return err
		}
	}
	return set.await(ctx, func() (bool, error) {
		reached := set.reading
		for i, s := range sources {
			if s.halted != nil {
				return false, fmt.Errorf("the source %s has halted: %w", s.Name, s.halted)
			}
			reached = reached && !s.unfinished() && s.hasRead(ends[i])
		}
		return reached, nil
	})
}

// hasRead reports whether each partition is stored up to its end, and verified. It needs the lock.
func (s *Source) hasRead(ends map[int32]int64) bool {
	for number, end := range ends {
		// A position past the broker's end does not count: the reader is about to halt and say why.
		p, known := s.partitions[number]
		if !known || p.Next < end || p.Next > p.End || s.unverified(p) {
			return false
		}
	}
	return true
}

// AwaitOffsets returns once each partition has come to a bound, or to where it ends now, or has halted.
// The bounds go by [Source.ID].
func (set *Set) AwaitOffsets(ctx context.Context, bounds Offsets) error {
	for _, s := range set.All {
		wanted, err := withinEnds(ctx, s, bounds[s.ID()])
		if err != nil {
			return err
		}
		err = set.until(ctx, func() bool {
			reached := true
			for number, offset := range wanted {
				reached = reached && s.partitions[number].Next >= offset
			}
			return reached || s.finished() || s.halted != nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func withinEnds(ctx context.Context, s *Source, bounds map[int32]int64) (map[int32]int64, error) {
	if s.Finite() || len(bounds) == 0 {
		return bounds, nil
	}
	ends, err := endsOf(ctx, s, forever)
	within := map[int32]int64{}
	for number, end := range ends {
		within[number] = min(end, bounds[number])
	}
	return within, err
}
