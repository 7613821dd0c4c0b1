package store

import (
	"hash/maphash"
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
}

// keyDigest stands for a key. At 128 bits, two keys among a trillion share one with odds below 1e-14.
type keyDigest [2]uint64

type keyShard struct {
	slots []keySlot
	used  int
}

type keySlot struct {
	digest keyDigest
	winner claim
}

// claim is an origin's last record of a key. Its location is never 0.
type claim struct {
	at location
	// packed holds the timestamp, then 17 bits for the origin, then 1 for a delete.
	packed int64
}

const originBits = 17

func (c claim) stampMillis() int64 { return c.packed >> (originBits + 1) }
func (c claim) origin() int        { return int(c.packed>>1) & (1<<originBits - 1) }
func (c claim) deletes() bool      { return c.packed&1 != 0 }

func newKeyIndex() *keyIndex {
	return &keyIndex{
		seeds:  [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()},
		rivals: map[keyDigest][]claim{}, beatenBy: map[location]location{},
	}
}

func (s *keyShard) find(digest keyDigest) *keySlot {
	mask := uint64(len(s.slots) - 1)
	for i := digest[0] & mask; ; i = (i + 1) & mask {
		if slot := &s.slots[i]; slot.winner.at == 0 || slot.digest == digest {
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
		if slot.winner.at != 0 {
			*s.find(slot.digest) = slot
		}
	}
}

func (x *keyIndex) shard(digest keyDigest) *keyShard {
	return &x.shards[digest[1]%uint64(len(x.shards))]
}

// add takes a chunk's keys. All its rows count until flipped is called for them, and
// flipped is called again for a row that comes back. It reports whether one deletes a key that it does not know.
func (x *keyIndex) add(origin graphoid.Origin, first location, keys []graphoid.EdgeKey, flipped func(rank int32, at location)) (strayDelete bool) {
	number := slices.Index(x.origins, origin)
	if number < 0 {
		number, x.origins = len(x.origins), append(x.origins, origin)
	}
	flip := func(c claim) { flipped(x.origins[c.origin()].Rank, c.at) }
	digests := make([]keyDigest, len(keys))
	for row, key := range keys {
		digests[row] = keyDigest{maphash.String(x.seeds[0], key.Key), maphash.String(x.seeds[1], key.Key)}
	}
	for row, key := range keys {
		latest := claim{first + location(row), (key.StampMillis<<originBits|int64(number))<<1 | int64(flag(key.Deleted))}
		shard := x.shard(digests[row])
		shard.makeRoom()
		slot := shard.find(digests[row])
		was := slot.winner
		if was.at == 0 {
			*slot = keySlot{digests[row], latest}
			shard.used, strayDelete = shard.used+1, strayDelete || key.Deleted
		} else {
			slot.winner = x.compete(digests[row], was, latest)
		}
		now := slot.winner
		if now != latest || latest.deletes() {
			flip(latest)
		}
		if was.at != 0 && now != was && !was.deletes() {
			flip(was)
		}
		if now != was && now != latest && !now.deletes() {
			flip(now)
		}
	}
	return strayDelete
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
		if x.origins[rival.origin()].Beats(rival.stampMillis(), x.origins[winner.origin()], winner.stampMillis()) {
			winner, rivals[i] = rival, winner
		}
	}
	x.rivals[digest] = rivals
	if earliest, known := x.beatenBy[latest.at.chunk()]; winner != latest && (!known || winner.at < earliest) {
		x.beatenBy[latest.at.chunk()] = winner.at.chunk()
	}
	return winner
}
