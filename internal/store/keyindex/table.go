package keyindex

import (
	"hash/maphash"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// table holds the candidates for the keys of one edge type.
type table struct {
	seeds [2]maphash.Seed
	// Stripes grow one at a time, which keeps the pause and the extra memory small.
	stripes [256]stripe
	origins []graphoid.Origin
	// shadowed holds the candidates that are not winners, for the keys that several origins have sent.
	shadowed map[keyDigest][]candidate
	// beatenBy gives, for a chunk with records that lost on arrival, the earliest chunk that they lost to.
	beatenBy map[codec.Location]codec.Location
	// toggled lists, by the rank of their source, the rows whose toggles the log has yet to be told of.
	toggled [][]codec.Location
	// unchecked is set while the table holds only epochs from before the head's CheckedFrom.
	unchecked bool
	// lastStray is the latest epoch with a correction to an edge that is not in the log. It is read without the lock.
	lastStray atomic.Uint64
}

func newTable(sources int) *table {
	return &table{
		seeds:     [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()},
		shadowed:  map[keyDigest][]candidate{},
		beatenBy:  map[codec.Location]codec.Location{},
		toggled:   make([][]codec.Location, sources),
		unchecked: true,
	}
}

// keyDigest stands for a key. At 96 bits, two keys among a billion share one with odds below 1e-11.
type keyDigest [3]uint32

type stripe struct {
	slots []keySlot
	used  int
}

// keySlot spells out its candidate, so that it takes 32 bytes.
type keySlot struct {
	digest    keyDigest
	tag       uint32
	at        codec.Location
	timestamp int64
}

func (s *keySlot) winner() candidate { return candidate{s.at, s.timestamp, s.tag} }

func (s *keySlot) setWinner(c candidate) { s.at, s.timestamp, s.tag = c.at, c.timestamp, c.tag }

// candidate is an origin's last record of a key. Its location is never 0.
type candidate struct {
	at        codec.Location
	timestamp int64
	// tag is twice the origin's number, plus 1 for a delete.
	tag uint32
}

func newCandidate(at codec.Location, key *graphoid.EdgeKey, origin int) candidate {
	c := candidate{at: at, timestamp: codec.StoredTimestamp(key.StampMillis), tag: uint32(origin) << 1}
	if key.Deleted {
		c.tag |= 1
	}
	return c
}

func (c candidate) origin() int { return int(c.tag >> 1) }

func (c candidate) deletes() bool { return c.tag&1 != 0 }

func (s *stripe) find(digest keyDigest) *keySlot {
	mask := uint32(len(s.slots) - 1)
	for i := digest[0] & mask; ; i = (i + 1) & mask {
		slot := &s.slots[i]
		if slot.at == 0 || slot.digest == digest {
			return slot
		}
	}
}

func (s *stripe) growIfFull() {
	if 5*(s.used+1) <= 4*len(s.slots) {
		return
	}
	old := s.slots
	s.slots = make([]keySlot, max(2*len(old), 8))
	for _, slot := range old {
		if slot.at != 0 {
			*s.find(slot.digest) = slot
		}
	}
}

func (t *table) stripeOf(digest keyDigest) *stripe {
	return &t.stripes[digest[1]%uint32(len(t.stripes))]
}

// digests hashes a whole chunk first, so that the lookups' cache misses overlap.
func (t *table) digests(keys []graphoid.EdgeKey) []keyDigest {
	digests := make([]keyDigest, len(keys))
	for row, key := range keys {
		first, second := maphash.String(t.seeds[0], key.Key), maphash.String(t.seeds[1], key.Key)
		digests[row] = keyDigest{uint32(first), uint32(first >> 32), uint32(second)}
	}
	return digests
}

// winner returns the zero candidate for a key that is not known.
func (t *table) winner(digest keyDigest) candidate {
	part := t.stripeOf(digest)
	if part.used == 0 {
		return candidate{}
	}
	return part.find(digest).winner()
}

// add takes a chunk's keys. All its rows count until they are toggled.
// It reports whether one deletes a key that it does not know.
func (t *table) add(origin graphoid.Origin, first codec.Location, keys []graphoid.EdgeKey) (unknownDelete bool) {
	number := slices.Index(t.origins, origin)
	if number < 0 {
		number = len(t.origins)
		t.origins = append(t.origins, origin)
	}
	for row, digest := range t.digests(keys) {
		key := &keys[row]
		latest := newCandidate(first+codec.Location(row), key, number)
		part := t.stripeOf(digest)
		part.growIfFull()
		slot := part.find(digest)
		was, now := slot.winner(), latest
		if was.at == 0 {
			slot.digest = digest
			part.used++
			unknownDelete = unknownDelete || key.Deleted
		} else {
			now = t.compete(digest, was, latest)
		}
		slot.setWinner(now)
		if now != latest || latest.deletes() {
			t.toggled[origin.Rank] = append(t.toggled[origin.Rank], latest.at)
		}
		if was.at != 0 && now != was {
			t.toggleEdge(was)
		}
		if now != was && now != latest {
			t.toggleEdge(now)
		}
	}
	return unknownDelete
}

// toggleEdge toggles a candidate's row, unless it is a delete, whose row never counts.
func (t *table) toggleEdge(c candidate) {
	if !c.deletes() {
		rank := t.origins[c.origin()].Rank
		t.toggled[rank] = append(t.toggled[rank], c.at)
	}
}

// compete returns the winner among each origin's last record, and keeps the others.
func (t *table) compete(digest keyDigest, was, latest candidate) candidate {
	others := t.shadowed[digest]
	if others == nil && was.origin() == latest.origin() {
		return latest
	}
	others = slices.DeleteFunc(append(others, was), func(c candidate) bool { return c.origin() == latest.origin() })
	winner := latest
	for i, other := range others {
		if t.beats(other, winner) {
			winner, others[i] = other, winner
		}
	}
	t.shadowed[digest] = others
	earliest, known := t.beatenBy[latest.at.Chunk()]
	if winner != latest && (!known || winner.at < earliest) {
		t.beatenBy[latest.at.Chunk()] = winner.at.Chunk()
	}
	return winner
}

func (t *table) beats(a, b candidate) bool {
	if t.unchecked {
		// Those epochs were applied by the low 46 bits of each timestamp, and the checkpoints count them so.
		const lostBits = 64 - 46
		a.timestamp = a.timestamp << lostBits >> lostBits
		b.timestamp = b.timestamp << lostBits >> lostBits
	}
	return t.origins[a.origin()].Beats(a.timestamp, t.origins[b.origin()], b.timestamp)
}

// beginChecked lets the candidates of each key compete again, by their whole timestamps.
func (t *table) beginChecked() {
	t.unchecked = false
	for digest := range t.shadowed {
		slot := t.stripeOf(digest).find(digest)
		was := slot.winner()
		now := t.compete(digest, was, was)
		if now != was {
			slot.setWinner(now)
			t.toggleEdge(was)
			t.toggleEdge(now)
		}
	}
}

// forgettableBefore lowers a bound on the epochs to forget. A record has to stay for as long as one
// that it ever beat does, or a restart would read the log differently.
func (t *table) forgettableBefore(epoch uint64) uint64 {
	for _, loser := range slices.Backward(slices.Sorted(maps.Keys(t.beatenBy))) {
		if loser.Epoch() >= epoch {
			epoch = min(epoch, t.beatenBy[loser].Epoch())
		}
	}
	return epoch
}

// forget drops the candidates that are forgotten.
func (t *table) forget(forgotten recordlog.Forgotten) {
	maps.DeleteFunc(t.beatenBy, func(loser, _ codec.Location) bool { return loser.Epoch() < forgotten.Before })
	for digest, others := range t.shadowed {
		t.shadowed[digest] = slices.DeleteFunc(others, func(other candidate) bool { return forgotten.Has(other.at) })
		if len(t.shadowed[digest]) == 0 {
			delete(t.shadowed, digest)
		}
	}
	var kept []keySlot
	for i := range t.stripes {
		part := &t.stripes[i]
		kept = kept[:0]
		for _, slot := range part.slots {
			if slot.at != 0 && !forgotten.Has(slot.at) {
				kept = append(kept, slot)
			}
		}
		*part = newStripe(kept)
	}
}

// newStripe sizes its table by what it holds, so that a first load's memory is given back.
func newStripe(slots []keySlot) stripe {
	size := 8
	for 5*len(slots) > 4*size {
		size *= 2
	}
	part := stripe{slots: make([]keySlot, size), used: len(slots)}
	for _, slot := range slots {
		*part.find(slot.digest) = slot
	}
	return part
}
