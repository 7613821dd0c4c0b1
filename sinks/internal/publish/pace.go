package publish

import "time"

const (
	// Pausing nine times as long as a round worked leaves a view a tenth of a core.
	pausePerWork = 9
	maxPause     = 3 * time.Second
	maxDebt      = time.Second

	// A round also waits, for the engine's current epoch and for NATS. This much of its time does not count as work,
	// unless its rows account for it, so that waiting does not slow a small view down.
	forgivenWait  = 100 * time.Millisecond
	maxWorkPerRow = time.Microsecond
)

// pauseFor is the pause that pays for handling so many rows in the elapsed time.
func pauseFor(elapsed time.Duration, rows int) time.Duration {
	work := min(elapsed, max(time.Duration(rows)*maxWorkPerRow, elapsed-forgivenWait))
	return min(pausePerWork*work, maxPause)
}

// pacer spaces out a view's rounds. It lets a debt of up to maxDebt stand, since a stall of the machine looks like
// work, and pausing for it at once would make it ten times as long. Lasting work is still paid in full.
type pacer struct {
	debt    time.Duration
	lastEnd time.Time
}

// pause follows a round that ends now.
func (p *pacer) pause(now time.Time, elapsed time.Duration, rows int) time.Duration {
	idle := max(now.Add(-elapsed).Sub(p.lastEnd), 0)
	p.debt = max(p.debt-idle, 0) + pauseFor(elapsed, rows)
	p.lastEnd = now
	return max(p.debt-maxDebt, 0)
}
