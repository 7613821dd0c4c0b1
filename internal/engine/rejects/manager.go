package rejects

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine/retention"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

var (
	// ErrNoReject is wrapped by the error for an ID that no kept record has.
	ErrNoReject = errors.New("no bad record is kept under the id")
	// ErrChoice is wrapped by the error for a choice of rejects that makes no sense.
	ErrChoice = errors.New("cannot choose bad records")
)

// Reject is a bad record that is kept.
type Reject struct {
	graphoid.Reject
	ID           uint64
	Source, Into string
	// FromKafka is set if it has a partition, an offset and a timestamp.
	FromKafka bool
}

// Manager serves the rejects of one engine. It is safe for concurrent use.
type Manager struct {
	env       *shared.Env
	sources   *sources.Set
	retention *retention.Policy
	// amending orders retries and drops.
	amending *semaphore.Weighted

	// mu guards what follows.
	mu sync.Mutex
	// newest is the ID of the latest reject, as of the last applied epoch.
	newest uint64
	// pending waits for the loop, which sets it to nil when it is done.
	pending *amendment
	// sendFault is why the dead-letter topic could not be written.
	sendFault error
}

// New comes before the loop starts.
func New(env *shared.Env, set *sources.Set, policy *retention.Policy) *Manager {
	return &Manager{
		env: env, sources: set, retention: policy,
		amending: semaphore.NewWeighted(1), newest: env.Store.Head().LastReject,
	}
}

// Applied takes the head of an epoch that the views now hold.
func (m *Manager) Applied(head store.Head) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.newest = head.LastReject
}

// sourcesNamed returns all sources if the name is empty.
func (m *Manager) sourcesNamed(name string) ([]*sources.Source, error) {
	if name == "" {
		return m.sources.All, nil
	}
	named, err := m.sources.Named(name)
	if err != nil {
		return nil, fmt.Errorf("%w of %q: %w", ErrChoice, name, err)
	}
	return named, nil
}

func rejectOf(s *sources.Source, r store.Reject) Reject {
	return Reject{Reject: r.Reject, ID: r.ID, Source: s.Name, Into: s.Into, FromKafka: s.Brokered()}
}

// List yields the rejects of each source, or of those of a name, oldest first, until yield returns false.
func (m *Manager) List(name string, yield func(Reject) bool) error {
	named, err := m.sourcesNamed(name)
	if err != nil {
		return err
	}
	for _, s := range named {
		stopped := false
		err := m.env.Store.Rejects(s.Index, 0, func(page []store.Reject) error {
			for _, r := range page {
				if !yield(rejectOf(s, r)) {
					stopped = true
					return store.SkipRest
				}
			}
			return nil
		})
		if err != nil || stopped {
			return err
		}
	}
	return nil
}

// Get returns one reject.
func (m *Manager) Get(id string) (Reject, error) {
	s, r, err := m.find(m.sources.All, id)
	if err != nil {
		return Reject{}, err
	}
	return rejectOf(s, r), nil
}

func (m *Manager) find(among []*sources.Source, text string) (_ *sources.Source, found store.Reject, _ error) {
	unknown := fmt.Errorf("%w %.40q; `graphcube rejects` lists the ids", ErrNoReject, text)
	id, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return nil, found, unknown
	}
	for _, s := range among {
		at := -1
		err := m.env.Store.Rejects(s.Index, id, func(page []store.Reject) error {
			at = slices.IndexFunc(page, func(r store.Reject) bool { return r.ID == id })
			if at >= 0 {
				found = page[at]
			}
			return store.SkipRest
		})
		if err != nil || at >= 0 {
			return s, found, err
		}
	}
	return nil, found, unknown
}

// nextBatch gathers as many rejects as one epoch can take, within a range of IDs.
// If ids is not empty, it takes only those.
func (m *Manager) nextBatch(s *sources.Source, from, last uint64, ids []uint64) (batch []store.Reject, err error) {
	const maxRecords, maxBytes, maxPartitions = 64 << 10, 16 << 20, store.MaxChunks / 2
	pages, bytes := 0, int64(0)
	partitions := map[int32]bool{}
	err = m.env.Store.Rejects(s.Index, from, func(page []store.Reject) error {
		before := len(batch)
		for _, r := range page {
			if r.ID > last {
				return store.SkipRest
			}
			_, listed := slices.BinarySearch(ids, r.ID)
			if listed || len(ids) == 0 {
				batch = append(batch, r)
				bytes += r.Bytes()
				partitions[r.Partition] = true
			}
		}
		if len(batch) > before {
			pages++
		}
		tooLarge := len(batch) >= maxRecords || bytes >= maxBytes
		if tooLarge || pages == store.MaxAmendedPages || len(partitions) == maxPartitions {
			return store.SkipRest
		}
		return nil
	})
	return batch, err
}
