package exec

import "context"

// Limit bounds the memory of a query. The zero value is no bound.
type Limit struct {
	Bytes int64
	// Err ends a run that needs more.
	Err error
}

// booking is what a view's run has told its account.
type booking struct {
	account *Account
	isCopy  bool
	// told belongs to the run's goroutine.
	told int64
	// The pool's lock guards these.
	booked int64
	closed bool
}

// Hold makes a new run's memory a part of a view's own, until the run is closed.
func (r *Run) Hold(in *Account) *Run {
	r.booking.account = in
	return r
}

// AsCopy makes a new run's memory a copy that one of a view's readers has, until the run is closed.
func (r *Run) AsCopy(from *Account) *Run {
	r.booking.isCopy = true
	return r.Hold(from)
}

// Charge counts bytes that an operator has taken, or has freed if they are negative.
func (r *Run) Charge(bytes int) { r.heldBytes += int64(bytes) }

// Take is Charge and then Check, for memory that is about to be taken.
func (r *Run) Take(bytes int) error {
	r.Charge(bytes)
	return r.Check()
}

// Bytes is the sum of the charges.
func (r *Run) Bytes() int64 { return r.heldBytes }

// Check is called between batches.
func (r *Run) Check() error {
	if r.Limit.Bytes > 0 && r.heldBytes > r.Limit.Bytes {
		return r.Limit.Err
	}
	if err := r.Book(); err != nil {
		return err
	}
	return context.Cause(r.Ctx)
}

// Book tells the view's account of the charges so far. It fails if the view has, or if a copy is refused.
func (r *Run) Book() error {
	// Most changes are a few rows, which are not worth the pool's lock.
	const smallCopyBytes = 64 << 10
	b := &r.booking
	isSmallCopy := b.isCopy && b.told == 0 && r.heldBytes < smallCopyBytes
	if b.account == nil || b.told == r.heldBytes || isSmallCopy {
		return r.Fault()
	}
	b.told = r.heldBytes
	if err := b.set(r.heldBytes, false); err != nil {
		// Being refused once must not let the next check pass.
		b.told = -1
		return err
	}
	return r.Fault()
}

func (b *booking) set(bytes int64, closes bool) error {
	b.account.pool.mu.Lock()
	defer b.account.pool.mu.Unlock()
	if b.closed {
		return nil
	}
	b.closed = closes
	more := bytes - b.booked
	if !b.isCopy {
		b.booked = bytes
		b.account.hold(more)
		return nil
	}
	err := b.account.copy(more)
	if err == nil {
		b.booked = bytes
	}
	return err
}

// Fault is why the run's view has ended, or nil.
func (r *Run) Fault() error {
	if r.booking.account == nil {
		return nil
	}
	return r.booking.account.Fault()
}

// IsBooked reports whether closing the run would give anything back.
func (r *Run) IsBooked() bool { return r.booking.told != 0 }

// Close gives back all that a view's run has booked, and books nothing more. Any goroutine may call it.
func (r *Run) Close() {
	_ = r.booking.set(0, true) // Only growth is refused.
}

// CloseWith closes a run that takes nothing more, once a read has ended.
func (r *Run) CloseWith(read context.Context) {
	if r.IsBooked() {
		context.AfterFunc(read, r.Close)
	}
}

// Gauge is the memory of one part of a run, which it can give back as a whole.
type Gauge struct{ bytes int }

// Set charges a run for the difference to a new size.
func (g *Gauge) Set(r *Run, bytes int) { g.Add(r, bytes-g.bytes) }

// Add charges a run for more bytes, or fewer.
func (g *Gauge) Add(r *Run, bytes int) {
	g.bytes += bytes
	r.Charge(bytes)
}
