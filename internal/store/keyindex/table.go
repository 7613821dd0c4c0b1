package keyindex

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// table holds the candidates for the keys of one edge type. Those of a key are in the first of three places that has
// it:
// the table itself, the frozen one, and the stored runs from the latest back. A key is recalled before it is used.
type table struct {
	edge    string
	sources []*recordlog.Source

	candidates
	// taken counts the records and the recalled keys since the last freezing.
	taken  int
	frozen *frozenTable
	// stored changes under both the index's lock and that of the list of runs.
	stored storedTable

	origins []graphoid.Origin
	// respelled is set if a key is stored in another spelling than the canonical one.
	respelled bool
	// beatenBy gives, for a chunk with records that lost on arrival, the earliest chunk that they lost to.
	beatenBy map[codec.Location]codec.Location
	// toggled lists, by the rank of their source, the rows whose toggles the log has yet to be told of.
	toggled [][]codec.Location
	// unchecked is set while the table holds only epochs from before the head's CheckedFrom.
	unchecked bool
	// lastStray is the latest epoch with a correction to an edge that is not in the log. It is read without the lock.
	lastStray atomic.Uint64
}

func newTable(ranks int) *table {
	return &table{
		candidates: newCandidates(),
		stored:     storedTable{Sources: map[int32]uint32{}, Seeds: []uint64{rand.Uint64(), rand.Uint64()}},
		beatenBy:   map[codec.Location]codec.Location{},
		toggled:    make([][]codec.Location, ranks),
		unchecked:  true,
	}
}

// digests hashes a whole chunk first, so that the lookups' cache misses overlap.
func (t *table) digests(keys []graphoid.EdgeKey) []keyDigest {
	digests := make([]keyDigest, len(keys))
	var hash xxhash.Digest
	sum := func(seed uint64, key string) uint64 {
		hash.ResetWithSeed(seed)
		_, _ = hash.WriteString(key) // It never fails.
		return hash.Sum64()
	}
	for row, key := range keys {
		first, second := sum(t.stored.Seeds[0], key.Key), sum(t.stored.Seeds[1], key.Key)
		digests[row] = keyDigest{uint32(first >> 32), uint32(first), uint32(second)}
	}
	return digests
}

// add takes a chunk's keys, which have been recalled. All its rows count until they are toggled.
// It reports whether one deletes a key that it does not know.
func (t *table) add(
	origin graphoid.Origin, first codec.Location, keys []graphoid.EdgeKey, digests []keyDigest,
) (unknownDelete bool) {
	number := slices.Index(t.origins, origin)
	if number < 0 {
		number = len(t.origins)
		t.origins = append(t.origins, origin)
	}
	t.taken += len(keys)
	for row, digest := range digests {
		key := &keys[row]
		latest := newCandidate(first+codec.Location(row), key, number)
		part := t.stripeOf(digest)
		part.growIfFull()
		slot := part.find(digest)
		was, now := candidateIn(slot), latest
		if was.at == 0 {
			part.used++
			unknownDelete = unknownDelete || key.Deleted
		} else {
			now = t.compete(digest, was, latest)
		}
		*slot = now.entry(digest)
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

func (c candidate) withdraws() bool { return c.deletes() && c.timestamp == codec.Withdrawn }

func (t *table) beats(a, b candidate) bool {
	if a.withdraws() != b.withdraws() {
		return b.withdraws()
	}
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
		was := candidateIn(slot)
		now := t.compete(digest, was, was)
		if now != was {
			*slot = now.entry(digest)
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
	t.drop(forgotten)
	t.taken = t.count()
}
