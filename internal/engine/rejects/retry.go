package rejects

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// RejectChoice names rejects: those of IDs, or all. Source, if set, narrows either.
type RejectChoice struct {
	IDs    []string `json:"ids,omitempty"`
	All    bool     `json:"all,omitempty"`
	Source string   `json:"source,omitempty"`
}

// Retry says which rejects to read again.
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

func (r *Retried) fail(reject store.Reject, cause string) {
	r.Failed++
	r.note(r.Failed, reject, cause)
}

func (r *Retried) supersede(reject store.Reject) {
	r.Superseded++
	r.note(r.Superseded, reject, "")
}

func (r *Retried) note(count int64, reject store.Reject, cause string) {
	const maxNotes = 20
	if count <= maxNotes {
		r.Notes = append(r.Notes, RetryNote{strconv.FormatUint(reject.ID, 10), reject.Place, cause})
	}
}

// Retry reads rejects again under the present cube file. It returns once those that pass are stored and in the views.
// Each batch takes one epoch, so after an error the earlier batches stand.
func (m *Manager) Retry(ctx context.Context, request Retry) (Retried, error) {
	if request.Record != nil && len(request.IDs) != 1 {
		return Retried{}, fmt.Errorf("%w: a corrected record stands for one; give exactly one id", ErrChoice)
	}
	named, err := m.sourcesNamed(request.Source)
	if err != nil {
		return Retried{}, err
	}
	return m.retry(ctx, named, request)
}

func (m *Manager) retry(ctx context.Context, among []*sources.Source, request Retry) (Retried, error) {
	// After an error the loop may still hold the last batch, and write to this.
	var outcome Retried
	err := m.eachBatch(ctx, among, request.RejectChoice, func(s *sources.Source, batch []store.Reject) error {
		release := m.env.LeaseSymbols()
		defer release()
		a, err := m.reread(ctx, s, batch, request.Record)
		if err != nil {
			return err
		}
		a.outcome = &outcome
		return m.submit(a)
	})
	if err != nil {
		return Retried{}, err
	}
	m.env.Log.Info("retried bad records",
		"counted", outcome.Counted, "superseded", outcome.Superseded, "failed", outcome.Failed)
	return outcome, nil
}

// RetryWhereNothingPassed reads again the rejects of each source that has had no good record, since the cube file was
// then the likely fault. It leaves out the finite ones, which are read again anyway when their settings change.
func (m *Manager) RetryWhereNothingPassed() {
	_, statuses := m.sources.Status()
	for i, s := range m.sources.All {
		if s.Finite() || statuses[i].Records > 0 || statuses[i].Rejects.Kept == 0 {
			continue
		}
		_, err := m.retry(m.env.Running, []*sources.Source{s}, Retry{RejectChoice: RejectChoice{All: true}})
		if err != nil && m.env.Running.Err() == nil {
			m.env.Log.Warn("cannot retry bad records; `graphcube rejects retry --all` tries again",
				"source", s.Name, "cause", err)
		}
	}
}

// Drop forgets rejects, and returns how many. They stay counted as rejected.
func (m *Manager) Drop(ctx context.Context, choice RejectChoice) (dropped int64, err error) {
	named, err := m.sourcesNamed(choice.Source)
	if err != nil {
		return 0, err
	}
	err = m.eachBatch(ctx, named, choice, func(s *sources.Source, batch []store.Reject) error {
		a := newAmendment(s)
		a.DropLost = choice.All
		for _, r := range batch {
			a.Verdicts[r.ID] = store.Verdict{Dropped: true}
		}
		dropped += int64(len(batch))
		return m.submit(a)
	})
	if err == nil {
		m.env.Log.Warn("dropped bad records", "count", dropped)
	}
	return dropped, err
}

// DropWhere forgets the rejects that a test picks, and returns how many. It first waits for any retry.
func (m *Manager) DropWhere(
	ctx context.Context, picks func(*sources.Source, store.Reject) bool,
) (dropped int64, err error) {
	err = m.eachBatch(ctx, m.sources.All, RejectChoice{All: true}, func(s *sources.Source, batch []store.Reject) error {
		a := newAmendment(s)
		for _, r := range batch {
			if picks(s, r) {
				a.Verdicts[r.ID] = store.Verdict{Dropped: true}
			}
		}
		if len(a.Verdicts) == 0 {
			return nil
		}
		dropped += int64(len(a.Verdicts))
		return m.submit(a)
	})
	return dropped, err
}

type batchVisitor func(*sources.Source, []store.Reject) error

// eachBatch visits the chosen rejects in order. Those that come meanwhile are left out, so a flood cannot prolong it.
func (m *Manager) eachBatch(
	ctx context.Context,
	among []*sources.Source,
	choice RejectChoice,
	visit batchVisitor,
) error {
	if choice.All == (len(choice.IDs) > 0) {
		return fmt.Errorf("%w: give either ids or all", ErrChoice)
	}
	if m.amending.Acquire(ctx, 1) != nil {
		return context.Cause(ctx)
	}
	defer m.amending.Release(1)
	chosen := map[*sources.Source][]uint64{}
	for _, id := range choice.IDs {
		s, r, err := m.find(among, id)
		if err != nil {
			return err
		}
		chosen[s] = append(chosen[s], r.ID)
	}
	m.mu.Lock()
	newest := m.newest
	m.mu.Unlock()
	for _, s := range among {
		if !choice.All && chosen[s] == nil {
			continue
		}
		slices.Sort(chosen[s])
		if err := m.eachBatchOf(ctx, s, chosen[s], newest, visit); err != nil {
			return err
		}
	}
	return nil
}

// eachBatchOf takes all rejects up to last if there are no ids. It then visits at least one batch, which may be empty.
func (m *Manager) eachBatchOf(
	ctx context.Context,
	s *sources.Source,
	ids []uint64,
	last uint64,
	visit batchVisitor,
) error {
	from := uint64(0)
	if len(ids) > 0 {
		from, last = ids[0], ids[len(ids)-1]
	}
	for {
		batch, err := m.nextBatch(s, from, last, ids)
		if err != nil || len(batch) == 0 && from > 0 {
			return err
		}
		if err := errors.Join(ctx.Err(), m.env.CheckDisk()); err != nil {
			return err
		}
		err = visit(s, batch)
		if err != nil || len(batch) == 0 {
			return err
		}
		from = batch[len(batch)-1].ID + 1
	}
}
