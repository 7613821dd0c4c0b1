package store

import (
	"hash/maphash"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// keyIndex finds the record that holds for each key of an edge type. It lives in memory, and is
// built again from the stored keys at each start, so it always reflects the sources listed now.
type keyIndex struct {
	seeds [2]maphash.Seed
	// Shards grow one at a time, which keeps the pause and the extra memory small.
	shards  [256]keyShard
	origins []graphoid.Origin
	// rivals holds the other origins' last records, for the keys that several have sent.
	rivals map[keyDigest][]claim
	// beatenBy gives, for a chunk with records that lost on arrival, the earliest chunk that they lost to.
	beatenBy map[location]location
	// lastStray is the latest epoch with a correction to an edge that is not in the log.
	lastStray uint64
	// unchecked is set while the index holds only epochs from before [Head.CheckedFrom].
	unchecked bool
}

// keyDigest stands for a key. At 96 bits, two keys among a billion share one with odds below 1e-11.
type keyDigest [3]uint32

type keyShard struct {
	slots []keySlot
	used  int
}

// keySlot spells out its claim, so that it takes 32 bytes.
type keySlot struct {
	digest      keyDigest
	tag         uint32
	at          location
	stampMillis int64
}

func (s *keySlot) winner() claim { return claim{s.at, s.stampMillis, s.tag} }

func (s *keySlot) setWinner(c claim) { s.at, s.stampMillis, s.tag = c.at, c.stampMillis, c.tag }

// claim is an origin's last record of a key. Its location is never 0.
type claim struct {
	at          location
	stampMillis int64
	// tag is twice the origin's number, plus 1 for a delete.
	tag uint32
}

func (c claim) origin() int   { return int(c.tag >> 1) }
func (c claim) deletes() bool { return c.tag&1 != 0 }

// flipper is told of each row that stops counting, or counts again.
type flipper func(rank int32, at location)

func newKeyIndex() *keyIndex {
	return &keyIndex{
		seeds:    [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()},
		rivals:   map[keyDigest][]claim{},
		beatenBy: map[location]location{},
	}
}

func (s *keyShard) find(digest keyDigest) *keySlot {
	mask := uint32(len(s.slots) - 1)
	for i := digest[0] & mask; ; i = (i + 1) & mask {
		if slot := &s.slots[i]; slot.at == 0 || slot.digest == digest {
			return slot
		}
	}
}

func (s *keyShard) makeRoom() {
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

func (x *keyIndex) shard(digest keyDigest) *keyShard {
	return &x.shards[digest[1]%uint32(len(x.shards))]
}

// digests hashes a whole chunk first, so that the lookups' cache misses overlap.
func (x *keyIndex) digests(keys []graphoid.EdgeKey) []keyDigest {
	digests := make([]keyDigest, len(keys))
	for row, key := range keys {
		first, second := maphash.String(x.seeds[0], key.Key), maphash.String(x.seeds[1], key.Key)
		digests[row] = keyDigest{uint32(first), uint32(first >> 32), uint32(second)}
	}
	return digests
}

// winner returns the zero claim for a key that is not known.
func (x *keyIndex) winner(digest keyDigest) claim {
	shard := x.shard(digest)
	if shard.used == 0 {
		return claim{}
	}
	return shard.find(digest).winner()
}

// add takes a chunk's keys. All its rows count until they are flipped.
// It reports whether one deletes a key that it does not know.
func (x *keyIndex) add(origin graphoid.Origin, first location, keys []graphoid.EdgeKey, flip flipper) (unknownDelete bool) {
	number := slices.Index(x.origins, origin)
	if number < 0 {
		number, x.origins = len(x.origins), append(x.origins, origin)
	}
	for row, digest := range x.digests(keys) {
		key := &keys[row]
		latest := claim{first + location(row), storedStamp(key.StampMillis), uint32(number)<<1 | uint32(flag(key.Deleted))}
		shard := x.shard(digest)
		shard.makeRoom()
		slot := shard.find(digest)
		was, now := slot.winner(), latest
		if was.at == 0 {
			slot.digest = digest
			shard.used++
			unknownDelete = unknownDelete || key.Deleted
		} else {
			now = x.compete(digest, was, latest)
		}
		slot.setWinner(now)
		if now != latest || latest.deletes() {
			flip(origin.Rank, latest.at)
		}
		if was.at != 0 && now != was {
			x.flipEdge(was, flip)
		}
		if now != was && now != latest {
			x.flipEdge(now, flip)
		}
	}
	return unknownDelete
}

// flipEdge passes over a delete, whose row never counts.
func (x *keyIndex) flipEdge(c claim, flip flipper) {
	if !c.deletes() {
		flip(x.origins[c.origin()].Rank, c.at)
	}
}

// compete returns the winner among each origin's last record, and keeps the others.
func (x *keyIndex) compete(digest keyDigest, was, latest claim) claim {
	rivals := x.rivals[digest]
	if rivals == nil && was.origin() == latest.origin() {
		return latest
	}
	rivals = slices.DeleteFunc(append(rivals, was), func(c claim) bool { return c.origin() == latest.origin() })
	winner := latest
	for i, rival := range rivals {
		if x.beats(rival, winner) {
			winner, rivals[i] = rival, winner
		}
	}
	x.rivals[digest] = rivals
	earliest, known := x.beatenBy[latest.at.chunk()]
	if winner != latest && (!known || winner.at < earliest) {
		x.beatenBy[latest.at.chunk()] = winner.at.chunk()
	}
	return winner
}

func (x *keyIndex) beats(a, b claim) bool {
	if x.unchecked {
		// Those epochs were applied by the low 46 bits of each timestamp, and the checkpoints count them so.
		const lostBits = 64 - 46
		a.stampMillis = a.stampMillis << lostBits >> lostBits
		b.stampMillis = b.stampMillis << lostBits >> lostBits
	}
	return x.origins[a.origin()].Beats(a.stampMillis, x.origins[b.origin()], b.stampMillis)
}

// beginChecked lets the rivals of each key compete again, by their whole timestamps.
func (x *keyIndex) beginChecked(flip flipper) {
	x.unchecked = false
	for digest := range x.rivals {
		slot := x.shard(digest).find(digest)
		was := slot.winner()
		now := x.compete(digest, was, was)
		if now != was {
			slot.setWinner(now)
			x.flipEdge(was, flip)
			x.flipEdge(now, flip)
		}
	}
}

// forgettableBefore lowers a bound on the epochs to forget. A record has to stay for as long as one
// that it ever beat does, or a restart would read the log differently.
func (x *keyIndex) forgettableBefore(epoch uint64) uint64 {
	for _, loser := range slices.Backward(slices.Sorted(maps.Keys(x.beatenBy))) {
		if loser.epoch() >= epoch {
			epoch = min(epoch, x.beatenBy[loser].epoch())
		}
	}
	return epoch
}

// forget drops the claims that forgotten keys leave out.
func (x *keyIndex) forget(forgotten forgottenKeys) {
	maps.DeleteFunc(x.beatenBy, func(loser, _ location) bool { return loser.epoch() < forgotten.Before })
	for digest, rivals := range x.rivals {
		x.rivals[digest] = slices.DeleteFunc(rivals, func(rival claim) bool { return forgotten.has(rival.at) })
		if len(x.rivals[digest]) == 0 {
			delete(x.rivals, digest)
		}
	}
	var kept []keySlot
	for i := range x.shards {
		shard := &x.shards[i]
		kept = kept[:0]
		for _, slot := range shard.slots {
			if slot.at != 0 && !forgotten.has(slot.at) {
				kept = append(kept, slot)
			}
		}
		*shard = newKeyShard(kept)
	}
}

// newKeyShard sizes its table by what it holds, so that a first load's memory is given back.
func newKeyShard(slots []keySlot) keyShard {
	size := 8
	for 5*len(slots) > 4*size {
		size *= 2
	}
	shard := keyShard{slots: make([]keySlot, size), used: len(slots)}
	for _, slot := range slots {
		*shard.find(slot.digest) = slot
	}
	return shard
}
