package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/internal/store"
)

// RejectChoice names bad records: those of IDs, or all. Source, if set, narrows either.
type RejectChoice struct {
	IDs    []string `json:"ids,omitempty"`
	All    bool     `json:"all,omitempty"`
	Source string   `json:"source,omitempty"`
}

// Retry says which bad records to read again.
type Retry struct {
	RejectChoice
	// Record, if set, is read in place of the one record chosen.
	Record *string `json:"record,omitempty"`
}

// Retried says how a retry went.
type Retried struct {
	Counted int64 `json:"counted"`
	// Superseded were read, but a later record of their key holds.
	Superseded int64 `json:"superseded"`
	Failed     int64 `json:"failed"`
	// Notes names the first that were superseded, and the first that failed.
	Notes []RetryNote `json:"notes,omitempty"`
}

// RetryNote names a record that failed, with the cause, or that was superseded, without one.
type RetryNote struct {
	ID    string `json:"id"`
	Place string `json:"place"`
	Cause string `json:"cause,omitempty"`
}

func (r *Retried) note(count *int64, reject store.Reject, cause string) {
	const maxNotes = 20
	if *count++; *count <= maxNotes {
		r.Notes = append(r.Notes, RetryNote{strconv.FormatUint(reject.ID, 10), reject.Place, cause})
	}
}

// RetryRejects reads bad records again under the present cube file. It returns once those that pass are stored and in the views.
// Each run of records takes one epoch, so after an error the earlier runs stand.
func (e *Engine) RetryRejects(ctx context.Context, request Retry) (Retried, error) {
	if request.Record != nil && len(request.IDs) != 1 {
		return Retried{}, fmt.Errorf("%w: a corrected record stands for one; give exactly one id", ErrChoice)
	}
	sources, err := e.sourcesNamed(request.Source)
	if err != nil {
		return Retried{}, err
	}
	return e.retry(ctx, sources, request)
}

func (e *Engine) retry(ctx context.Context, sources []*sourceState, request Retry) (Retried, error) {
	// After an error the loop may still hold the last run, and write to this.
	var outcome Retried
	err := e.eachRun(ctx, sources, request.RejectChoice, func(s *sourceState, run []store.Reject) error {
		a, err := e.reread(ctx, s, run, request.Record)
		if err != nil {
			return err
		}
		a.outcome = &outcome
		return e.submit(a)
	})
	if err != nil {
		return Retried{}, err
	}
	e.log.Info("retried bad records", "counted", outcome.Counted, "superseded", outcome.Superseded, "failed", outcome.Failed)
	return outcome, nil
}

// retryIfNothingPassed gives a topic's bad records another reading if it has had no good one, since the cube file was then the likely fault.
func (e *Engine) retryIfNothingPassed(s *sourceState) {
	e.mu.Lock()
	status := e.sourceStatus(s)
	e.mu.Unlock()
	if s.reader.Finite() || status.Records > 0 || status.Rejects.Kept == 0 {
		return
	}
	if _, err := e.retry(e.running, []*sourceState{s}, Retry{RejectChoice: RejectChoice{All: true}}); err != nil && e.running.Err() == nil {
		e.log.Warn("cannot retry bad records; `graphcube rejects retry --all` tries again", "source", s.Name, "cause", err)
	}
}

// DropRejects forgets bad records, and returns how many. They stay counted as rejected.
func (e *Engine) DropRejects(ctx context.Context, choice RejectChoice) (dropped int64, err error) {
	sources, err := e.sourcesNamed(choice.Source)
	if err != nil {
		return 0, err
	}
	err = e.eachRun(ctx, sources, choice, func(s *sourceState, run []store.Reject) error {
		a := &amendment{source: s, Amendment: store.Amendment{Source: s.index, Verdicts: map[uint64]store.Verdict{}, DropLost: choice.All}}
		for _, r := range run {
			a.Verdicts[r.ID] = store.Verdict{Dropped: true}
		}
		dropped += int64(len(run))
		return e.submit(a)
	})
	if err == nil {
		e.log.Warn("dropped bad records", "count", dropped)
	}
	return dropped, err
}

// eachRun visits the chosen records in order, as many at a time as one epoch can take. With All, each source has at least one run.
// Records that are rejected meanwhile are left out, or a flood would keep it from ending.
func (e *Engine) eachRun(ctx context.Context, sources []*sourceState, choice RejectChoice, visit func(*sourceState, []store.Reject) error) error {
	if choice.All == (len(choice.IDs) > 0) {
		return fmt.Errorf("%w: give either ids or all", ErrChoice)
	}
	select {
	case e.amending <- struct{}{}:
		defer e.amending.Unlock()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	chosen := map[*sourceState][]uint64{}
	for _, id := range choice.IDs {
		s, r, err := e.findReject(sources, id)
		if err != nil {
			return err
		}
		chosen[s] = append(chosen[s], r.ID)
	}
	e.mu.Lock()
	newest := e.head.LastReject
	e.mu.Unlock()
	for _, s := range sources {
		ids, from, last := slices.Sorted(slices.Values(chosen[s])), uint64(0), newest
		if len(ids) > 0 {
			from, last = ids[0], ids[len(ids)-1]
		}
		for more := choice.All || len(ids) > 0; more; {
			run, err := e.nextRun(s, from, last, ids)
			if more = len(run) > 0; err == nil && (more || from == 0) {
				err = errors.Join(ctx.Err(), e.roomError())
				if err == nil {
					err = visit(s, run)
				}
			}
			if err != nil {
				return err
			}
			if more {
				from = run[len(run)-1].ID + 1
			}
		}
	}
	return nil
}

func (e *Engine) roomError() error {
	if disk := e.DiskStatus(); disk.Paused {
		return e.pauseError(disk)
	}
	return nil
}

// nextRun gathers records within a range of IDs: those among ids, or all if there are none.
func (e *Engine) nextRun(s *sourceState, from, last uint64, ids []uint64) (run []store.Reject, err error) {
	const maxRecords, maxBytes, maxPartitions = 64 << 10, 16 << 20, store.MaxChunks / 2
	pages, bytes, partitions := 0, int64(0), map[int32]bool{}
	err = e.store.Rejects(s.index, from, func(page []store.Reject) error {
		before := len(run)
		for _, r := range page {
			if r.ID > last {
				return store.SkipRest
			}
			if _, listed := slices.BinarySearch(ids, r.ID); listed || len(ids) == 0 {
				run, bytes, partitions[r.Partition] = append(run, r), bytes+r.Bytes(), true
			}
		}
		if len(run) > before {
			pages++
		}
		if pages == store.MaxAmendedPages || len(run) >= maxRecords || bytes >= maxBytes || len(partitions) == maxPartitions {
			return store.SkipRest
		}
		return nil
	})
	return run, err
}

// submit hands an amendment to the loop. It does not heed the caller leaving, since that cannot be taken back.
func (e *Engine) submit(a *amendment) error {
	e.mu.Lock()
	e.amendment = a
	e.mu.Unlock()
	e.nudge()
	return e.await(e.running, func() (bool, error) { return e.amendment != a, a.fault })
}
