package keyindex

import (
	"context"
	"encoding/binary"
	"slices"
	"sort"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// run is a stored table, sorted by digest. It has all candidates, as of its last epoch, of each key that its epochs
// touched. Its pages of keys are followed by those of its filter, and then by the toggles of its epochs.
type run struct {
	Number uint64 `json:"number"`
	// Its epochs are those above After, up to Through.
	After   uint64 `json:"after"`
	Through uint64 `json:"through"`
	// ForgottenBefore is the epoch before which it has only survivors.
	ForgottenBefore uint64 `json:"forgotten_before,omitempty"`
	Entries         int    `json:"entries"`
	KeyPages        int    `json:"key_pages"`
	FilterBytes     int    `json:"filter_bytes"`
	TogglePages     int    `json:"toggle_pages"`

	// filter may be smaller than the stored one.
	filter filter
}

const (
	entriesPerPage  = 384
	filterPageBytes = 1 << 20
)

func runPrefix(number uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte{codec.KeyRunKind}, number)
}

func (r *run) key(page int) []byte {
	return binary.BigEndian.AppendUint64(runPrefix(r.Number), uint64(page))
}

func (r *run) filterPages() int { return (r.FilterBytes + filterPageBytes - 1) / filterPageBytes }

// runWriter takes entries in the order of their digests.
type runWriter struct {
	*run
	batch   *kv.Batch
	codec   codec.KeyPageCodec
	page    int
	entries []codec.KeyEntry
}

// newRunWriter fills in a run that will have at most some entries.
func newRunWriter(db *kv.DB, r *run, entries int, filterBytes int64) *runWriter {
	r.KeyPages = 1 + entries/entriesPerPage
	r.filter = newFilter(filterBytes)
	r.FilterBytes = len(r.filter)
	return &runWriter{run: r, batch: db.NewBatch(kv.WriteKeyPages)}
}

func (w *runWriter) add(entry codec.KeyEntry) error {
	if err := w.turnTo(shareOf(entry.Digest, w.KeyPages)); err != nil {
		return err
	}
	w.entries = append(w.entries, entry)
	w.filter.add(entry.Digest)
	w.Entries++
	return nil
}

func (w *runWriter) turnTo(page int) error {
	for w.page < page {
		if err := w.put(w.codec.Encode(w.entries)); err != nil {
			return err
		}
		w.entries = w.entries[:0]
	}
	return nil
}

func (w *runWriter) put(page []byte) error {
	w.page++
	return w.batch.Set(w.key(w.page-1), page)
}

func (w *runWriter) finish(sources []*recordlog.Source) error {
	if err := w.turnTo(w.KeyPages); err != nil {
		return err
	}
	for page := range slices.Chunk(w.filter, filterPageBytes) {
		if err := w.put(page); err != nil {
			return err
		}
	}
	for _, s := range sources {
		for toggles := range slices.Chunk(s.Toggles(w.After, w.Through), codec.ChunkRows) {
			w.TogglePages++
			if err := w.put(codec.EncodeToggles(s.Rank, toggles)); err != nil {
				return err
			}
		}
	}
	return w.batch.Flush()
}

// pageReader reads the pages of keys, each into the same slice.
type pageReader struct {
	db      *kv.DB
	codec   codec.KeyPageCodec
	entries []codec.KeyEntry
}

func (p *pageReader) read(r *run, page int) ([]codec.KeyEntry, error) {
	value, err := p.db.Get(r.key(page))
	if err != nil {
		return nil, err
	}
	p.entries, err = p.codec.Decode(p.entries, value)
	return p.entries, err
}

func (p *pageReader) find(r *run, digest keyDigest) ([]codec.KeyEntry, error) {
	entries, err := p.read(r, shareOf(digest, r.KeyPages))
	first := sort.Search(len(entries), func(i int) bool { return !entries[i].Digest.Before(&digest) })
	return leading(entries[first:], digest), err
}

// leading returns the entries of one key from the front of some.
func leading(entries []codec.KeyEntry, digest keyDigest) []codec.KeyEntry {
	n := 0
	for n < len(entries) && entries[n].Digest == digest {
		n++
	}
	return entries[:n]
}

// cursor goes through a run's entries.
type cursor struct {
	pageReader
	run      *run
	age      int
	nextPage int
	// rest is what is left of the page in hand.
	rest []codec.KeyEntry
}

// fill leaves rest empty only at the end.
func (c *cursor) fill(ctx context.Context) (err error) {
	for len(c.rest) == 0 && c.nextPage < c.run.KeyPages {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if c.rest, err = c.read(c.run, c.nextPage); err != nil {
			return err
		}
		c.nextPage++
	}
	return nil
}

// eachMerged visits, for each key of some runs, the entries of the latest run that has it.
func eachMerged(ctx context.Context, db *kv.DB, runs []*run, visit func(codec.KeyEntry) error) error {
	// They are in the order of their next digests, and among equals the latest run comes first.
	var cursors []*cursor
	for i, r := range runs {
		c := &cursor{pageReader: pageReader{db: db}, run: r, age: len(runs) - i}
		if err := c.fill(ctx); err != nil {
			return err
		}
		cursors = settleFirst(slices.Insert(cursors, 0, c))
	}
	var last keyDigest
	for begun := false; len(cursors) > 0; begun = true {
		c := cursors[0]
		entries := leading(c.rest, c.rest[0].Digest)
		c.rest = c.rest[len(entries):]
		if begun && entries[0].Digest == last {
			entries = nil
		}
		for _, entry := range entries {
			last = entry.Digest
			if err := visit(entry); err != nil {
				return err
			}
		}
		if err := c.fill(ctx); err != nil {
			return err
		}
		cursors = settleFirst(cursors)
	}
	return nil
}

// settleFirst moves the first cursor to its place, or drops it at its end.
func settleFirst(cursors []*cursor) []*cursor {
	c := cursors[0]
	if len(c.rest) == 0 {
		return cursors[1:]
	}
	i := 0
	for ; i+1 < len(cursors) && cursors[i+1].precedes(c); i++ {
		cursors[i] = cursors[i+1]
	}
	cursors[i] = c
	return cursors
}

func (c *cursor) precedes(other *cursor) bool {
	own, others := &c.rest[0].Digest, &other.rest[0].Digest
	return own.Before(others) || *own == *others && c.age < other.age
}

func (r *run) readFilter(db *kv.DB) error {
	if r.KeyPages <= 0 || r.FilterBytes <= 0 || r.FilterBytes%blockBytes != 0 {
		return codec.ErrValue
	}
	r.filter = make(filter, 0, r.FilterBytes)
	for i := range r.filterPages() {
		page, err := db.Get(r.key(r.KeyPages + i))
		if err != nil {
			return err
		}
		r.filter = append(r.filter, page...)
	}
	if len(r.filter) != r.FilterBytes {
		return codec.ErrValue
	}
	return nil
}

// readToggles appends those of each source to the list of its rank.
func (r *run) readToggles(db *kv.DB, byRank [][]codec.Toggle) error {
	for i := range r.TogglePages {
		page, err := db.Get(r.key(r.KeyPages + r.filterPages() + i))
		if err != nil {
			return err
		}
		rank, toggles, err := codec.DecodeToggles(page)
		if err != nil || rank >= uint64(len(byRank)) {
			return codec.ErrValue
		}
		byRank[rank] = append(byRank[rank], toggles...)
	}
	return nil
}
