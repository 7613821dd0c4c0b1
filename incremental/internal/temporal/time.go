package temporal

import (
	"cmp"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// moment is a time or a length of time. All are small enough to be added without overflow.
type moment struct {
	seconds int64
	nanos   int32
}

const nanosPerSecond = 1e9

var (
	nanosecond = moment{nanos: 1}
	// unbounded is far longer than anyTime.
	unbounded = moment{seconds: 1 << 45}
	noTime    = moment{seconds: -1 << 45}

	anyTime = window{moment{seconds: -1 << 40}, moment{seconds: 1 << 40}}
	// everything also holds the events without a time.
	everything = window{noTime, anyTime.last}
)

// momentOf takes seconds with at most nine decimals.
func momentOf(seconds graphoid.Number) moment {
	coefficient, scale, isNarrow := seconds.Parts()
	switch {
	case seconds.Missing():
		return noTime
	case isNarrow && scale == 0:
		return moment{seconds: coefficient}
	case isNarrow && scale > 0 && scale <= 9 && coefficient >= 0:
		return moment{coefficient / powersOfTen[scale], int32(coefficient % powersOfTen[scale] * powersOfTen[9-scale])}
	}
	whole := seconds.FloorTo(graphoid.Int(1))
	return moment{int64(whole.Float()), int32(seconds.Sub(whole).Mul(graphoid.Int(nanosPerSecond)).Float())}
}

var powersOfTen = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9}

func (t moment) number() graphoid.Number {
	switch {
	case t == noTime:
		return graphoid.Number{}
	case t.nanos == 0:
		return graphoid.Int(t.seconds)
	}
	return graphoid.Int(t.seconds).Add(graphoid.Decimal(int64(t.nanos), 9).Reduced())
}

// before borrows a second where the nanoseconds are fewer, which spares a branch.
func (t moment) before(other moment) bool {
	return t.seconds-other.seconds+int64((t.nanos-other.nanos)>>31) < 0
}

func (t moment) compare(other moment) int {
	return cmp.Or(cmp.Compare(t.seconds, other.seconds), cmp.Compare(t.nanos, other.nanos))
}

func (t moment) plus(length moment) moment {
	t = moment{t.seconds + length.seconds, t.nanos + length.nanos}
	if t.nanos >= nanosPerSecond {
		return moment{t.seconds + 1, t.nanos - nanosPerSecond}
	}
	return t
}

func (t moment) minus(length moment) moment {
	t = moment{t.seconds - length.seconds, t.nanos - length.nanos}
	if t.nanos < 0 {
		return moment{t.seconds - 1, t.nanos + nanosPerSecond}
	}
	return t
}

// window includes both its bounds.
type window struct{ first, last moment }

func (w window) has(t moment) bool { return !t.before(w.first) && !w.last.before(t) }

func (w window) covers(other window) bool {
	return !other.first.before(w.first) && !w.last.before(other.last)
}

func (w window) within(first, last moment) window {
	if w.first.before(first) {
		w.first = first
	}
	if last.before(w.last) {
		w.last = last
	}
	return w
}

// direction is the way that a search follows links, and with them time.
type direction int

const (
	forward direction = iota
	backward
)

func (d direction) reversed() direction { return 1 - d }

// timing is what a path asks of its events' times.
type timing struct {
	inOrder bool
	longest moment
	// start holds the events that a path can have at all.
	start window
}

func timingOf(asked plan.Timing) timing {
	t := timing{inOrder: asked.InOrder, longest: unbounded, start: everything}
	if asked.Within > 0 {
		t.longest = moment{seconds: asked.Within}
	}
	if asked.IsSet() {
		t.start = anyTime
	}
	return t
}

// around holds the events of any path that has one at t.
func (r *timing) around(w window, t moment) window {
	if r.start == everything {
		return w
	}
	return w.within(t.minus(r.longest), t.plus(r.longest))
}

// after holds the events that a path can go on with, once it has taken one at t out of w.
func (r *timing) after(w window, t moment, d direction) window {
	w = r.around(w, t)
	if r.inOrder && d == forward {
		w.first = t.plus(nanosecond)
	} else if r.inOrder {
		w.last = t.minus(nanosecond)
	}
	return w
}
