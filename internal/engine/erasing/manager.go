package erasing

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/engine/rejects"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store"
)

// Config is what a manager works with.
type Config struct {
	Sources *sources.Set
	Rejects *rejects.Manager
	Views   *registry.Registry
	// Queries are those that may be reading the log as of an earlier epoch.
	Queries *Readers
	// Upkeep is held by whoever else deletes or indexes parts of the log.
	Upkeep sync.Locker
	// ForgetTexts lets go of the texts that nothing stored refers to any more.
	ForgetTexts func(context.Context) error
}

// Manager serves the erasures of one engine. It is safe for concurrent use.
type Manager struct {
	env    *shared.Env
	config Config

	// mu guards what follows.
	mu sync.Mutex
	// next waits for the goroutine, and step for the loop. Each is set to nil once it has been served.
	next *call
	step *step
	// doing says what the erasure is at, and fault what holds it up until an operator acts.
	doing string
	fault error
}

// New comes before the loop starts.
func New(env *shared.Env, config Config) *Manager {
	return &Manager{env: env, config: config, doing: "starting"}
}

func (m *Manager) erased() spelling.ErasedSet { return m.env.Store.Dictionary().Spellings.Erased.Now() }

// Status is the state of the erasures.
type Status struct {
	// Keys counts those that are remembered.
	Keys int `json:"keys"`
	// Complete is set once their bytes have left the data directory. Until then, Doing says what is under way.
	Complete bool   `json:"complete"`
	Doing    string `json:"doing,omitempty"`
	// Error says what holds that up.
	Error string `json:"error,omitempty"`
}

// Status is nil if no key was ever erased.
func (m *Manager) Status() *Status {
	stage, _ := m.env.Store.ErasureStage()
	status := &Status{Keys: m.erased().Len(), Complete: stage == store.Complete}
	switch {
	case status.Keys == 0:
		return nil
	case status.Complete:
		return status
	}
	stall := m.env.Stall()
	m.mu.Lock()
	defer m.mu.Unlock()
	status.Doing = m.doing
	if fault := cmp.Or(m.fault, stall); fault != nil {
		status.Error = fault.Error()
	}
	return status
}

// Await returns once no erasure is under way, or with what holds one up.
func (m *Manager) Await(ctx context.Context) error {
	return m.env.Await(ctx, func() (bool, error) {
		stage, _ := m.env.Store.ErasureStage()
		m.mu.Lock()
		defer m.mu.Unlock()
		return stage == store.Complete, m.fault
	})
}

func (m *Manager) note(doing string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.doing = doing
}

func (m *Manager) noteFault(fault error) {
	m.mu.Lock()
	if fault != nil && m.fault == nil {
		m.env.Log.Error("an erasure is held up", "cause", fault)
	}
	m.fault = fault
	m.mu.Unlock()
	m.env.Broadcast()
}

// Run works until the engine stops.
func (m *Manager) Run() error {
	for m.env.Running.Err() == nil {
		began := time.Now()
		err := m.advance()
		// The server can go on without the erasure's end, and an operator can do something about these.
		mayPass := errors.Is(err, store.ErrDiskFull) || errors.Is(err, store.ErrDamaged) ||
			errors.Is(err, registry.ErrConflict)
		if err != nil && !mayPass {
			return err
		}
		m.noteFault(err)
		if err != nil {
			_ = shared.Sleep(m.env.Running, max(shared.DiskPoll, 10*time.Since(began))) // The loop's test sees a stop.
		}
	}
	return nil
}

// advance does one stage.
func (m *Manager) advance() error {
	stage, epoch := m.env.Store.ErasureStage()
	switch c := m.waiting(); {
	case stage == store.Removing:
		_, err := m.remove(nil)
		return err
	case stage == store.Rewriting:
		return m.rewrite(epoch)
	case c != nil:
		defer m.served()
		return m.serve(c)
	case stage == store.Purging:
		return m.purge()
	}
	return m.env.Until(m.env.Running, func() bool { return m.waiting() != nil })
}

func (m *Manager) waiting() *call {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.next
}

func (m *Manager) served() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.next = nil
}

// rewrite goes from those who need the old records to the records themselves.
func (m *Manager) rewrite(epoch uint64) error {
	ctx := m.env.Running
	defer m.env.Trace("rewriting")()
	if err := m.config.Views.Rewrite(ctx, epoch, m.note); err != nil {
		return err
	}
	m.note("waiting for the queries that began before it")
	if err := m.config.Queries.await(ctx); err != nil {
		return err
	}
	m.note("rewriting the log")
	m.config.Upkeep.Lock()
	err := m.env.Store.RewriteErased(ctx)
	m.config.Upkeep.Unlock()
	if err != nil {
		return err
	}
	m.note("letting go of texts")
	if err := m.forgetMembers(); err != nil {
		return err
	}
	if err := m.config.ForgetTexts(ctx); err != nil {
		return err
	}
	return m.env.Store.EndRewriting()
}

// forgetMembers leaves nothing that refers to the keys' symbols, so that those can be freed.
func (m *Manager) forgetMembers() error {
	release := m.env.LeaseSymbols()
	defer release()
	forgetting := m.env.Store.SearchErased().Forgetting()
	var epoch uint64
	err := m.inLoop(func(runEpoch RunEpoch) error {
		epoch = m.env.Store.Head().Epoch + 1
		return runEpoch(m.config.Sources.PlanRetry(nil, nil, nil), &forgetting)
	})
	if err != nil {
		return err
	}
	return m.env.Store.DropMemberSnapshots(epoch)
}

func (m *Manager) purge() error {
	defer m.env.Trace("purging")()
	m.note("copying the store, and then waiting for any backup that reads its old files")
	if err := m.env.Store.PurgeErased(m.env.Running); err != nil {
		return err
	}
	m.env.Log.Info("an erasure is complete")
	return nil
}
