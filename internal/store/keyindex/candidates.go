package keyindex

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

type keyDigest = codec.KeyDigest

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

func candidateIn(entry *codec.KeyEntry) candidate {
	return candidate{entry.At, entry.Timestamp, entry.Tag}
}

func (c candidate) entry(digest keyDigest) codec.KeyEntry {
	return codec.KeyEntry{Digest: digest, Tag: c.tag, At: c.at, Timestamp: c.timestamp}
}

// candidates holds, for some keys, all that each has.
type candidates struct {
	// stripes hold the winners. They grow one at a time, which keeps the pause and the extra memory small.
	stripes []stripe
	// shadowed holds the others, for the keys that several origins have sent.
	shadowed map[keyDigest][]candidate
}

const stripeBits = 8

func newCandidates() candidates {
	return candidates{make([]stripe, 1<<stripeBits), map[keyDigest][]candidate{}}
}

// stripeOf keeps the stripes in the order of their digests.
func (c *candidates) stripeOf(digest keyDigest) *stripe {
	return &c.stripes[digest[0]>>(32-stripeBits)]
}

// winner returns the zero candidate for a key that is not there.
func (c *candidates) winner(digest keyDigest) candidate {
	part := c.stripeOf(digest)
	if part.used == 0 {
		return candidate{}
	}
	return candidateIn(part.find(digest))
}

func (c *candidates) count() (total int) {
	for _, part := range c.stripes {
		total += part.used
	}
	for _, others := range c.shadowed {
		total += len(others)
	}
	return total
}

func (c *candidates) appendEntries(entries []codec.KeyEntry, digest keyDigest) []codec.KeyEntry {
	winner := c.winner(digest)
	if winner.at == 0 {
		return entries
	}
	return c.appendShadowed(append(entries, winner.entry(digest)), digest)
}

func (c *candidates) appendShadowed(entries []codec.KeyEntry, digest keyDigest) []codec.KeyEntry {
	for _, other := range c.shadowed[digest] {
		entries = append(entries, other.entry(digest))
	}
	return entries
}

// eachSorted visits all in the order of their digests.
func (c *candidates) eachSorted(visit func(codec.KeyEntry) error) error {
	var entries []codec.KeyEntry
	for _, part := range c.stripes {
		entries = entries[:0]
		for _, slot := range part.slots {
			if slot.At != 0 {
				entries = c.appendShadowed(append(entries, slot), slot.Digest)
			}
		}
		sortNearlySorted(entries)
		for _, entry := range entries {
			if err := visit(entry); err != nil {
				return err
			}
		}
	}
	return nil
}

// sortNearlySorted is an insertion sort. A stripe's slots are only a step or two from their places.
func sortNearlySorted(entries []codec.KeyEntry) {
	for i, entry := range entries {
		for ; i > 0 && entry.Digest.Before(&entries[i-1].Digest); i-- {
			entries[i] = entries[i-1]
		}
		entries[i] = entry
	}
}

// drop takes out those that are forgotten.
func (c *candidates) drop(forgotten recordlog.Forgotten) {
	for digest, others := range c.shadowed {
		c.shadowed[digest] = slices.DeleteFunc(others, func(other candidate) bool { return forgotten.Has(other.at) })
		if len(c.shadowed[digest]) == 0 {
			delete(c.shadowed, digest)
		}
	}
	var kept []codec.KeyEntry
	for i := range c.stripes {
		kept = kept[:0]
		for _, slot := range c.stripes[i].slots {
			if slot.At != 0 && !forgotten.Has(slot.At) {
				kept = append(kept, slot)
			}
		}
		c.stripes[i] = newStripe(kept)
	}
}

// stripe is an open-addressed table. Its slots are nearly in the order of their digests, and so are quick to sort.
type stripe struct {
	slots []codec.KeyEntry
	used  int
}

// newStripe sizes its table by what it holds, so that a first load's memory is given back.
func newStripe(slots []codec.KeyEntry) stripe {
	size := 8
	for 5*len(slots) > 4*size {
		size *= 2
	}
	part := stripe{slots: make([]codec.KeyEntry, size), used: len(slots)}
	for _, slot := range slots {
		*part.find(slot.Digest) = slot
	}
	return part
}

func (s *stripe) home(digest keyDigest) uint64 {
	return uint64(digest[0]<<stripeBits) * uint64(len(s.slots)) >> 32
}

func (s *stripe) find(digest keyDigest) *codec.KeyEntry {
	mask := uint64(len(s.slots) - 1)
	for i := s.home(digest); ; i = (i + 1) & mask {
		slot := &s.slots[i]
		if slot.At == 0 || slot.Digest == digest {
			return slot
		}
	}
}

func (s *stripe) growIfFull() {
	if 5*(s.used+1) <= 4*len(s.slots) {
		return
	}
	old := s.slots
	s.slots = make([]codec.KeyEntry, max(2*len(old), 8))
	for _, slot := range old {
		if slot.At != 0 {
			*s.find(slot.Digest) = slot
		}
	}
}
