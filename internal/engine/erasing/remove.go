package erasing

import (
	"bytes"
	"context"
	"slices"
	"unicode/utf8"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// RunEpoch stores and applies an erasure's epoch.
type RunEpoch func(*sources.Plan, *store.Removal) error

// step is work that only the loop can do.
type step struct{ run func(RunEpoch) error }

// Step does the work that is waiting for the loop, if there is any. It belongs to the loop.
func (m *Manager) Step(runEpoch RunEpoch) error {
	m.mu.Lock()
	s := m.step
	m.mu.Unlock()
	if s == nil {
		return nil
	}
	if err := s.run(runEpoch); err != nil {
		return err
	}
	m.mu.Lock()
	m.step = nil
	m.mu.Unlock()
	m.env.Broadcast()
	return nil
}

func (m *Manager) inLoop(run func(RunEpoch) error) error {
	m.mu.Lock()
	m.step = &step{run}
	m.mu.Unlock()
	m.config.Sources.Wake()
	return m.env.Until(context.Background(), func() bool {
		m.mu.Lock()
		defer m.mu.Unlock()
		return m.step == nil
	})
}

type removed struct {
	Report
	found    map[string]map[string]bool
	horizons incremental.Horizons
}

// remove takes the erased keys' records out of the results. The keys are those of the request, if it is still known.
func (m *Manager) remove(keys []string) (*removed, error) {
	defer m.env.Trace("removing")()
	m.note("taking the records out of the results")
	ctx, r := m.env.Running, &removed{}
	// An epoch that was under way may hold records of the keys. No later one does.
	err := m.inLoop(func(RunEpoch) error { return nil })
	if err != nil {
		return nil, err
	}
	r.BadRecords, err = m.config.Rejects.DropWhere(ctx, func(s *sources.Source, reject store.Reject) bool {
		return m.mentions(s, reject, keys)
	})
	if err != nil {
		return nil, err
	}
	// Ingest then waits only for the search of what comes meanwhile.
	search := m.env.Store.SearchErased()
	stored, _ := m.config.Sources.Status()
	if err := search.Extend(ctx, stored); err != nil {
		return nil, err
	}
	if err := m.inLoop(func(runEpoch RunEpoch) error { return m.commit(search, r, runEpoch) }); err != nil {
		return nil, err
	}
	r.found, r.MemberRecords, r.EdgeRecords = search.Found, search.MemberRecords, search.EdgeRecords
	m.env.Log.Info("erased records", "epoch", r.Epoch,
		"members", r.MemberRecords, "edges", r.EdgeRecords, "rejects", r.BadRecords)
	return r, nil
}

// mentions also looks inside a binary record, where nothing shows the end of a value, if it has the keys themselves.
func (m *Manager) mentions(s *sources.Source, reject store.Reject, keys []string) bool {
	// A shorter key would be found in nearly any such record.
	const leastBytes = 4
	parts := [][]byte{reject.Record, reject.Key}
	for _, header := range reject.KafkaHeaders {
		parts = append(parts, header.Value)
	}
	if m.erased().MentionedIn(dimensionsOf(m.env.Cube.Schema, s.Into), parts) {
		return true
	}
	return slices.ContainsFunc(parts, func(part []byte) bool {
		holds := func(key string) bool { return len(key) >= leastBytes && bytes.Contains(part, []byte(key)) }
		isBinary := !utf8.Valid(part) || bytes.ContainsFunc(part, func(r rune) bool { return r < '\t' })
		return isBinary && slices.ContainsFunc(keys, holds)
	})
}

// commit needs more than one epoch only for millions of keyed edges.
func (m *Manager) commit(search *store.ErasureSearch, r *removed, runEpoch RunEpoch) error {
	release := m.env.LeaseSymbols()
	defer release()
	for {
		removal, err := search.Removal(m.env.Running, m.env.Store.Head().Epoch, store.MaxChunks)
		if err != nil {
			return err
		}
		var arrivals []sources.Arrival
		for _, c := range removal.Chunks {
			chunk := &ingest.Chunk{Partition: c.Partition, Edges: c.Edges, Keys: c.Keys, Members: c.Members}
			source := m.config.Sources.All[c.Source]
			arrivals = append(arrivals, sources.Arrival{Source: source, Chunk: chunk, Retried: c.Retried})
		}
		if err := runEpoch(m.config.Sources.PlanRetry(nil, arrivals, nil), &removal); err != nil {
			return err
		}
		if removal.Last != 0 {
			head := m.env.Store.Head()
			r.Epoch, r.horizons = head.Epoch, head.Horizons
			return nil
		}
	}
}
