package cube

import (
	"container/list"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// shard is a part of a paged view that can be worked out alone: a stretch of time, or a share of the keys.
type shard struct {
	id int64

	// The cube's lock guards these. The journal is sealed and then tail, which open stands for.
	sealed []extent
	open   *page
	tail   []byte
	// version counts the entries ever appended.
	version int64
	// folded and counted say how many cells there were when the journal was last folded, and last replayed.
	folded, counted census
	// published is the journal as subscribers know it. What came since is unpublished, and the tail from publishedTail on.
	published, unpublished []extent
	publishedTail          int
	publishedVersion       int64
	dirty                  bool
	// doubtful is set while a retraction in the journal may have lost a min or max.
	doubtful bool

	// urgent asks for a fold whatever the journal's size.
	urgent atomic.Bool
	// rows are those of a flow as last published, while there is room for them.
	rows atomic.Pointer[shardRows]

	// These belong to the publisher. Cells are those of a view without a flow as last published, while there is room.
	cells       *cells.Group
	cachedBytes int64
	cached      *list.Element
	warnings    exec.Tally
}

type census struct{ version, cells int64 }

// shardState is a shard at one moment. It never changes.
type shardState struct {
	shard   *shard
	journal []extent
	version int64
	// cells is how many there are at most.
	cells int64
}

// mostCells counts a new cell for each entry that has not been replayed yet.
func (s *shard) mostCells() int64 { return s.counted.cells + s.version - s.counted.version }

func (s *shard) state() shardState {
	return shardState{s, s.withTail(s.sealed, 0), s.version, s.mostCells()}
}

func (s *shard) publishedState() shardState {
	return shardState{s, s.published, s.publishedVersion, min(s.mostCells(), s.publishedVersion)}
}

// withTail can share the tail, since it is only ever appended to.
func (s *shard) withTail(extents []extent, from int) []extent {
	if from == len(s.tail) {
		return slices.Clip(extents)
	}
	if s.open == nil {
		s.open = new(page)
	}
	s.open.held.Store(new(s.tail))
	return append(slices.Clip(extents), extent{s.open, from, len(s.tail)})
}

// seal makes a page of the tail.
func (s *shard) seal(to *shelf, publishing bool) {
	if len(s.tail) == 0 {
		return
	}
	s.sealed = s.withTail(s.sealed, 0)
	if publishing {
		s.unpublished = s.withTail(s.unpublished, s.publishedTail)
	}
	to.put(s.open, s.tail)
	s.open, s.tail, s.publishedTail = nil, nil, 0
}

// publish returns what was appended since the last call.
func (s *shard) publish() (news []extent) {
	news = s.withTail(s.unpublished, s.publishedTail)
	s.published, s.publishedVersion, s.unpublished, s.publishedTail = s.withTail(s.sealed, 0), s.version, nil, len(s.tail)
	s.dirty = false
	return news
}

// noteFault has upkeep try a damaged journal too, since only that can act on it.
func (s *shard) noteFault(err error) error {
	if errors.Is(err, batch.ErrDamagedPage) {
		s.urgent.Store(true)
	}
	return err
}

func (s *shard) noteCount(counted census) {
	if counted.version >= s.counted.version {
		s.counted = counted
	}
}

// wantsFold is true when most of the journal is known to be waste, when much of it is unknown, or when it lies in crumbs.
func (s *shard) wantsFold(slack, unknownSlack int64) bool {
	const fewPages, fairPageBytes = 32, 64 << 10
	entries := s.folded.cells + s.version - s.folded.version
	return s.urgent.Load() || entries > 2*s.mostCells()+slack || s.version-s.counted.version > 3*s.counted.cells+unknownSlack ||
		len(s.sealed) > fewPages && len(s.sealed) > fewPages+bytesIn(s.sealed)/fairPageBytes
}
