package recordlog

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

const (
	// A block has this many runs of segments, so that one word says which of them mention a node.
	blockRuns = 64
	// A run ends with the segment that brings it to this many rows.
	runRows = 2048
)

// nodeIndex leads from a node to the segments that mention it. It is built behind the log,
// a block at a time, so ingest does not pay for it. What it has yet to reach is scanned.
type nodeIndex struct {
	mu     sync.RWMutex
	blocks []block
}

type block struct {
	Number uint64 `json:"number"`
	// Bounds holds where each run starts, then where the last one ends.
	Bounds         []codec.Location `json:"bounds"`
	GreatestSymbol graphoid.Symbol  `json:"greatest_symbol"`
}

// get returns the blocks, and where the last one ends.
func (x *nodeIndex) get() (blocks []block, end codec.Location) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	if len(x.blocks) > 0 {
		end = x.blocks[len(x.blocks)-1].Bounds[blockRuns]
	}
	return x.blocks, end
}

func findBlock(blocks []block, number uint64) (at int, found bool) {
	return slices.BinarySearchFunc(
		blocks,
		number,
		func(b block, number uint64) int { return cmp.Compare(b.Number, number) },
	)
}

func (x *nodeIndex) set(blocks []block) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.blocks = blocks
}

// LoadNodeIndex reads how far the index of nodes has come.
func (l *Log) LoadNodeIndex() error {
	for _, s := range l.sources {
		blocks, err := kv.AllJSON[block](l.db, s.Prefix(codec.BlockKind))
		if err != nil {
			return err
		}
		s.nodes.set(blocks)
	}
	return nil
}

// IndexNodes extends the index over every whole block of the log. It serves one goroutine.
func (l *Log) IndexNodes(ctx context.Context) error {
	for _, s := range l.sources {
		if s.Edge == nil {
			continue
		}
		if err := s.indexNodes(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (s *Source) indexNodes(ctx context.Context) error {
	for {
		blocks, end := s.nodes.get()
		next, err := s.blockFrom(ctx, end)
		if err != nil || len(next.Bounds) <= blockRuns {
			return err
		}
		if len(blocks) > 0 {
			next.Number = blocks[len(blocks)-1].Number + 1
		}
		if err := s.writePages(ctx, next); err != nil {
			return err
		}
		// The block goes last. After a crash, pages without one are written again with the same bytes.
		err = kv.PutJSON(s.db, kv.WriteIndexBlock, codec.SourceKey(codec.BlockKind, s.ID, next.Number), next)
		if err != nil {
			return err
		}
		s.nodes.set(append(blocks, next))
	}
}

// blockFrom divides the segments from a location on into runs, up to a whole block.
func (s *Source) blockFrom(ctx context.Context, start codec.Location) (block, error) {
	next := block{Bounds: []codec.Location{start}}
	rows := 0
	err := s.EachSegment(ctx, []Range{{start, math.MaxUint64}}, func(segment Segment) error {
		next.GreatestSymbol = max(next.GreatestSymbol, segment.GreatestSymbol)
		rows += segment.Rows
		if rows >= runRows {
			next.Bounds = append(next.Bounds, segment.At+1)
			rows = 0
		}
		if len(next.Bounds) > blockRuns {
			return kv.SkipRest
		}
		return nil
	})
	return next, err
}

// writePages stores, for each symbol, which runs of a block mention it.
func (s *Source) writePages(ctx context.Context, b block) error {
	const pageSymbols = codec.PageSymbols
	pages := make([]*[pageSymbols]uint64, b.GreatestSymbol/pageSymbols+1)
	r := s.NewReader()
	run := 0
	err := s.EachSegment(ctx, []Range{{b.Bounds[0], b.Bounds[blockRuns]}}, func(segment Segment) error {
		for segment.At >= b.Bounds[run+1] {
			run++
		}
		if err := r.Read(segment); err != nil {
			return err
		}
		for i := range r.Batch.Columns {
			for _, symbol := range r.Batch.Columns[i].Symbols {
				if pages[symbol/pageSymbols] == nil {
					pages[symbol/pageSymbols] = new([pageSymbols]uint64)
				}
				pages[symbol/pageSymbols][symbol%pageSymbols] |= 1 << run
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	written := s.db.NewBatch(kv.WriteIndexPages)
	for i, page := range pages {
		if page == nil {
			continue
		}
		key := codec.SourceKey(codec.NodesKind, s.ID, uint64(i), b.Number)
		if err := written.Set(key, codec.EncodeRuns(page)); err != nil {
			return err
		}
	}
	return written.Flush()
}

// narrow cuts a range down to the parts that can mention one of the symbols. Nil symbols want it all.
func (s *Source) narrow(within Range, symbols []graphoid.Symbol) ([]Range, error) {
	if symbols == nil {
		return []Range{within}, nil
	}
	blocks, indexed := s.nodes.get()
	runs := make([]uint64, len(blocks))
	for len(symbols) > 0 && len(blocks) > 0 {
		page := symbols[0] / codec.PageSymbols
		n, _ := slices.BinarySearch(symbols, (page+1)*codec.PageSymbols)
		var value []byte
		err := s.db.Each(codec.SourceKey(codec.NodesKind, s.ID, uint64(page)), func(item kv.Item) (err error) {
			// A block that is not listed has expired, or is not yet whole.
			number, listed := findBlock(blocks, codec.NumberIn(item.Key(), 1))
			if !listed || blocks[number].GreatestSymbol < symbols[0] || runs[number] == math.MaxUint64 {
				return nil
			}
			if value, err = item.Value(value); err != nil {
				return err
			}
			found, err := codec.RunsMentioning(value, symbols[:n])
			runs[number] |= found
			return err
		})
		if err != nil {
			return nil, err
		}
		symbols = symbols[n:]
	}
	var ranges []Range
	add := func(first, end codec.Location) {
		first, end = max(first, within.First), min(end, within.End)
		if first < end {
			ranges = append(ranges, Range{first, end})
		}
	}
	for number, found := range runs {
		for ; found != 0; found &= found - 1 {
			run := bits.TrailingZeros64(found)
			add(blocks[number].Bounds[run], blocks[number].Bounds[run+1])
		}
	}
	add(indexed, within.End)
	return ranges, nil
}
