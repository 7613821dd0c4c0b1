package intern

// index leads from the hashes of texts to their numbers, by linear probing.
type index struct {
	slots []slot
	count int
}

// slot is 0 if it is empty, and else a hash above a number plus 1.
type slot uint64

func newSlot(hash, number uint32) slot { return slot(hash)<<32 | slot(number+1) }

func (s slot) hash() uint32   { return uint32(s >> 32) }
func (s slot) number() uint32 { return uint32(s) - 1 }

const leastSlots = 64

// home rises with the hash, so that resizing goes through both tables in order.
func (x *index) home(hash uint32) int { return int(uint64(hash) * uint64(len(x.slots)) >> 32) }

func (x *index) next(at int) int {
	if at+1 == len(x.slots) {
		return 0
	}
	return at + 1
}

// seek returns the first slot from one on that has a hash, or is empty.
func (x *index) seek(at int, hash uint32) int {
	for x.slots[at] != 0 && x.slots[at].hash() != hash {
		at = x.next(at)
	}
	return at
}

func (x *index) add(s slot) {
	if 10*x.count >= 7*len(x.slots) {
		x.fit(x.count)
	}
	x.place(s)
	x.count++
}

func (x *index) place(s slot) {
	at := x.home(s.hash())
	for x.slots[at] != 0 {
		at = x.next(at)
	}
	x.slots[at] = s
}

// fit makes the table right for so many texts. A small one trades space for shorter probes.
func (x *index) fit(count int) {
	const smallCount = 1 << 20
	old := x.slots
	x.slots = make([]slot, max(leastSlots, count*7/4+2*min(count, smallCount)))
	for _, s := range old {
		if s != 0 {
			x.place(s)
		}
	}
}

// remove closes the gap by moving later slots back, so that no probe grows longer.
func (x *index) remove(s slot) {
	gap := x.home(s.hash())
	for x.slots[gap] != s {
		gap = x.next(gap)
	}
	size := len(x.slots)
	for at := x.next(gap); x.slots[at] != 0; at = x.next(at) {
		home := x.home(x.slots[at].hash())
		if (at-home+size)%size >= (at-gap+size)%size {
			x.slots[gap] = x.slots[at]
			gap = at
		}
	}
	x.slots[gap] = 0
	x.count--
}

// shrink gives back the space of a table that is mostly empty.
func (x *index) shrink() {
	if len(x.slots) > max(leastSlots, 8*x.count) {
		x.fit(x.count)
	}
}
