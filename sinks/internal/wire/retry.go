package wire

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"
)

// OutageLog tells of each cause of an outage once, however often a retry meets it.
type OutageLog struct {
	Log *slog.Logger
	// Down and Up are the messages for a new cause, and for the end of the outage.
	Down, Up string

	mu     sync.Mutex
	causes map[string]bool
}

// Report logs a cause that is new to this outage.
func (o *OutageLog) Report(err error) {
	const maxCauses = 8
	cause := err.Error()
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.causes == nil {
		o.causes = map[string]bool{}
	}
	if !o.causes[cause] && len(o.causes) < maxCauses {
		o.causes[cause] = true
		o.Log.Warn(o.Down, "cause", cause)
	}
}

// End logs the end of the outage, if there is one.
func (o *OutageLog) End() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.causes != nil {
		o.causes = nil
		o.Log.Info(o.Up)
	}
}

// OrDiscard replaces a nil logger with a silent one.
func OrDiscard(log *slog.Logger) *slog.Logger {
	return cmp.Or(log, slog.New(slog.DiscardHandler))
}

// MaxBackoff is the longest wait between two retries.
const MaxBackoff = time.Second

// Backoff spaces out retries. Its zero value starts afresh.
type Backoff struct{ last time.Duration }

// Wait reports false if ctx ends first.
func (b *Backoff) Wait(ctx context.Context) bool {
	const minBackoff = 10 * time.Millisecond
	b.last = min(max(2*b.last, minBackoff), MaxBackoff)
	return Sleep(ctx, b.last)
}

// Sleep reports whether the whole time passed before ctx ended.
func Sleep(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}

// When gives a channel that receives at a time, or never unless due is set.
func When(due bool, at time.Time) <-chan time.Time {
	if !due {
		return nil
	}
	return time.After(time.Until(at))
}

// Signal wakes the receiver of a channel of capacity 1, and never waits.
func Signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
