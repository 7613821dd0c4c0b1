package keyindex

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// recall returns the digests of some keys, and first brings those that have left the table back into it.
func (x *Index) recall(t *table, keys []graphoid.EdgeKey) ([]keyDigest, error) {
	digests := t.digests(keys)
	if t.frozen == nil && t.stored.Runs == nil {
		return digests, nil
	}
	forgotten := x.forgottenByRank()
	if t.frozen != nil {
		var entries []codec.KeyEntry
		for _, digest := range digests {
			entries = t.frozen.appendEntries(entries[:0], digest)
			t.restore(entries, forgotten)
		}
	}
	reader := pageReader{db: x.db}
	var passed []keyDigest
	for _, r := range slices.Backward(t.stored.Runs) {
		passed = passed[:0]
		for _, digest := range digests {
			if r.filter.mayHold(digest) {
				passed = append(passed, digest)
			}
		}
		for _, digest := range passed {
			if t.winner(digest).at != 0 {
				continue
			}
			entries, err := reader.find(r, digest)
			if err != nil {
				return nil, runError{err}
			}
			t.restore(entries, forgotten)
		}
	}
	return digests, nil
}

func (x *Index) forgottenByRank() (forgotten []recordlog.Forgotten) {
	for _, s := range x.log.Sources() {
		forgotten = append(forgotten, s.Forgotten())
	}
	return forgotten
}

// restore takes the candidates of one key, unless the table has later ones.
// Where all are forgotten, so are those of any earlier run: a record that was replaced is no survivor.
func (t *table) restore(entries []codec.KeyEntry, forgotten []recordlog.Forgotten) {
	if len(entries) == 0 || t.winner(entries[0].Digest).at != 0 {
		return
	}
	digest := entries[0].Digest
	var winner candidate
	for _, entry := range entries {
		c := candidateIn(&entry)
		if forgotten[t.origins[c.origin()].Rank].Has(c.at) {
			continue
		}
		if winner.at == 0 || t.beats(c, winner) {
			winner, c = c, winner
		}
		if c.at != 0 {
			t.shadowed[digest] = append(t.shadowed[digest], c)
		}
	}
	if winner.at == 0 {
		return
	}
	part := t.stripeOf(digest)
	part.growIfFull()
	*part.find(digest) = winner.entry(digest)
	part.used++
	t.taken++
}
