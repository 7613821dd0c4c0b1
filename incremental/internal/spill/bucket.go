package spill

import (
	"cmp"
	"container/list"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// bucket is a part of a paged view that can be worked out alone: a stretch of time, or a share of the keys.
type bucket struct {
	id int64

	// The cube's lock guards these. The journal is sealed and then tail, whose page-to-be is open.
	sealed []extent
	open   *page
	tail   []byte
	// version counts the entries ever appended.
	version int64
	// folded and counted say how many cells there were when the journal was last folded, and last replayed.
	folded, counted census
	// published is the journal as subscribers know it. Since then came unpublished, and the tail from publishedTail on.
	published, unpublished []extent
	publishedTail          int
	publishedVersion       int64
	dirty                  bool
	// stale is set while a retraction in the journal may have lost a min or max.
	stale bool

	// urgent asks for a fold whatever the journal's size.
	urgent atomic.Bool
	// rows are those of a flow as last published, while the bucket is in the cache.
	rows atomic.Pointer[bucketRows]

	// These belong to the publisher. Cells stand in for rows in a view without a flow.
	cells       *cells.Group
	cachedBytes int64
	cached      *list.Element
	warnings    exec.Tally
}

// census is a count of a bucket's cells at one of its versions.
type census struct{ version, cells int64 }

// bucketState is a bucket at one moment. It never changes.
type bucketState struct {
	bucket  *bucket
	journal []extent
	version int64
	// cells is how many there are at most.
	cells int64
}

func compareBuckets(a, b *bucket) int { return cmp.Compare(a.id, b.id) }

// mostCells counts a new cell for each entry that has not been replayed yet.
func (b *bucket) mostCells() int64 { return b.counted.cells + b.version - b.counted.version }

func (b *bucket) state() bucketState {
	return bucketState{b, b.withTail(b.sealed, 0), b.version, b.mostCells()}
}

func (b *bucket) publishedState() bucketState {
	return bucketState{b, b.published, b.publishedVersion, min(b.mostCells(), b.publishedVersion)}
}

// withTail can share the tail, since it is only ever appended to.
func (b *bucket) withTail(extents []extent, from int) []extent {
	if from == len(b.tail) {
		return slices.Clip(extents)
	}
	if b.open == nil {
		b.open = new(page)
	}
	b.open.held.Store(new(b.tail))
	return append(slices.Clip(extents), extent{b.open, from, len(b.tail)})
}

// seal makes a page of the tail.
func (b *bucket) seal(to *pageFile, publishing bool) {
	if len(b.tail) == 0 {
		return
	}
	b.sealed = b.withTail(b.sealed, 0)
	if publishing {
		b.unpublished = b.withTail(b.unpublished, b.publishedTail)
	}
	to.put(b.open, b.tail)
	b.open = nil
	b.tail = nil
	b.publishedTail = 0
}

// publish returns what was appended since the last call.
func (b *bucket) publish() (news []extent) {
	news = b.withTail(b.unpublished, b.publishedTail)
	b.published = b.withTail(b.sealed, 0)
	b.publishedVersion = b.version
	b.publishedTail = len(b.tail)
	b.unpublished = nil
	b.dirty = false
	return news
}

// noteFault has Tidy try a damaged journal too, since only its caller can act on that.
func (b *bucket) noteFault(err error) error {
	if errors.Is(err, batch.ErrDamagedPage) {
		b.urgent.Store(true)
	}
	return err
}

// wantsFold weighs the journal's waste. The slacks are counts of entries that are not worth a fold.
func (b *bucket) wantsFold(slack, unknownSlack int64) bool {
	const fewPages, fairPageBytes = 32, 64 << 10
	entries := b.folded.cells + b.version - b.folded.version
	mostlyWaste := entries > 2*b.mostCells()+slack
	mostlyUnknown := b.version-b.counted.version > 3*b.counted.cells+unknownSlack
	fragmented := len(b.sealed) > fewPages && len(b.sealed) > fewPages+bytesIn(b.sealed)/fairPageBytes
	return b.urgent.Load() || mostlyWaste || mostlyUnknown || fragmented
}
