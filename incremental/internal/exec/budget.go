package exec

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/dustin/go-humanize"
)

// ErrViewTooLarge is wrapped by the error of a view that has failed for lack of memory.
var ErrViewTooLarge = errors.New("does not fit in memory")

// Pool is the memory that the views of a cube share. Once they hold more than its limit, one of them spills or fails.
// The zero value has no limit. It is safe for concurrent use.
type Pool struct {
	mu sync.Mutex
	// Copies for readers may take the total past limit by spare.
	limit, spare int64
	held, copied int64
	accounts     map[*Account]bool
}

// SetLimit must come before any account is opened.
func (p *Pool) SetLimit(bytes, spareBytes int64) {
	p.limit = bytes
	p.spare = spareBytes
	p.accounts = map[*Account]bool{}
}

// Account is one view's share of a pool. It is safe for concurrent use.
type Account struct {
	// Ctx ends with the view, and so stops its work.
	Ctx  context.Context
	pool *Pool
	end  context.CancelCauseFunc

	fault atomic.Pointer[error]
	// spilling is set from when the view is told to spill until it has. Meanwhile its bytes count as gone.
	spilling atomic.Bool

	// The pool's lock guards the rest.
	held, copied int64
	// spill is nil unless the view's cells can yet move to pages.
	spill func()
	// isEstablished is set once the view is live.
	isEstablished bool
}

// Open returns an empty account, which counts until it is closed.
func (p *Pool) Open(lifetime context.Context) *Account {
	a := &Account{pool: p}
	a.Ctx, a.end = context.WithCancelCause(lifetime)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.limit > 0 {
		p.accounts[a] = true
	}
	return a
}

// Fault is why the view has ended, or nil.
func (a *Account) Fault() error {
	fault := a.fault.Load()
	if fault == nil {
		return nil
	}
	return *fault
}

// Close ends the view with a cause, unless it has ended already.
func (a *Account) Close(cause error) {
	a.pool.mu.Lock()
	defer a.pool.mu.Unlock()
	a.close(cause)
}

func (a *Account) close(cause error) {
	if a.Fault() != nil {
		return
	}
	a.pool.held -= a.counted()
	delete(a.pool.accounts, a)
	a.fault.Store(&cause)
	a.end(cause)
}

// counted is the account's part of what the pool holds.
func (a *Account) counted() int64 {
	if a.spilling.Load() || a.Fault() != nil {
		return 0
	}
	return a.held
}

// Bytes is all that the view's runs have booked.
func (a *Account) Bytes() int64 {
	a.pool.mu.Lock()
	defer a.pool.mu.Unlock()
	return a.held + a.copied
}

// Establish says that the view is live, so that it comes before those that are being built.
func (a *Account) Establish() {
	a.pool.mu.Lock()
	defer a.pool.mu.Unlock()
	a.isEstablished = true
}

// CanSpill lets the pool call ask, once, in place of failing the view. It is called under the pool's lock.
func (a *Account) CanSpill(ask func()) {
	a.pool.mu.Lock()
	defer a.pool.mu.Unlock()
	a.spill = ask
}

// MustSpill reports whether the pool has asked the view to, and counts on it.
func (a *Account) MustSpill() bool { return a.spilling.Load() }

// Spilled says that the cells have moved to pages, whether or not the pool has asked for it.
func (a *Account) Spilled() {
	a.pool.mu.Lock()
	defer a.pool.mu.Unlock()
	a.pool.held -= a.counted()
	a.spill = nil
	a.spilling.Store(false)
	a.pool.held += a.counted()
}

// hold needs the pool's lock.
func (a *Account) hold(bytes int64) {
	p := a.pool
	p.held -= a.counted()
	a.held += bytes
	p.held += a.counted()
	for bytes > 0 && p.limit > 0 && p.held > p.limit {
		p.relieve(a)
	}
}

// relieve fails the view that is to blame, unless it or another large one can spill.
func (p *Pool) relieve(grown *Account) {
	notableBytes := p.limit / 16
	isNewcomer := func(a *Account) bool { return !a.isEstablished && (a == grown || a.counted() >= notableBytes) }
	blamed := p.largest(isNewcomer)
	if blamed == nil {
		blamed = p.largest(func(*Account) bool { return true })
	}
	spilled := p.largest(func(a *Account) bool { return a.spill != nil && (a == blamed || a.counted() >= notableBytes) })
	if spilled == nil {
		blamed.close(&TooLargeError{Bytes: blamed.held, OtherBytes: p.held - blamed.held, LimitBytes: p.limit})
		return
	}
	p.held -= spilled.counted()
	spilled.spilling.Store(true)
	spilled.spill()
	spilled.spill = nil
}

// largest returns nil if no account that holds anything passes a test.
func (p *Pool) largest(passes func(*Account) bool) (largest *Account) {
	most := int64(0)
	for a := range p.accounts {
		if a.counted() > most && passes(a) {
			largest = a
			most = a.counted()
		}
	}
	return largest
}

// copy needs the pool's lock. A copy is no reason to fail a view, so it is the reader who is refused.
func (a *Account) copy(bytes int64) error {
	p := a.pool
	if bytes <= 0 || p.limit == 0 || p.held+p.copied+bytes <= p.limit+p.spare {
		a.copied += bytes
		p.copied += bytes
		return nil
	}
	return &NoRoomError{LimitBytes: p.limit, SpareBytes: p.spare}
}

// NoRoomError refuses a read of a view, which goes on.
type NoRoomError struct{ LimitBytes, SpareBytes int64 }

func (e *NoRoomError) Error() string {
	return fmt.Sprintf("no memory is free for a copy of the view's rows: the views and the copies being read would pass "+
		"the %s of limits.view_memory and limits.query_memory together; ask again later, or raise either in the cube file",
		sizeText(e.LimitBytes+e.SpareBytes))
}

// TooLargeError says how large a view was when it was stopped.
type TooLargeError struct{ Bytes, OtherBytes, LimitBytes int64 }

func (e *TooLargeError) Error() string {
	const mebibyte = 1 << 20
	roomy := uint64(2*e.Bytes+e.OtherBytes) / mebibyte
	// Two significant bits make a round number.
	step := uint64(1) << max(bits.Len64(roomy)-2, 0)
	return fmt.Sprintf("the view %s: it was stopped at %s, beside %s of other views, and the limit is %s. "+
		"Give it coarser levels, a dice, a tumbling window or a retention; or raise limits.view_memory and start again: "+
		"%dMiB would do for twice that size",
		ErrViewTooLarge, sizeText(e.Bytes), sizeText(e.OtherBytes), sizeText(e.LimitBytes), (roomy/step+1)*step)
}

func (*TooLargeError) Unwrap() error { return ErrViewTooLarge }

func sizeText(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
