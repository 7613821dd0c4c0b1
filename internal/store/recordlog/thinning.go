package recordlog

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// thinning is how far a source of members has lost the records that later ones of their own partition have replaced.
// Such a record can never hold again, whatever other origins send, and however the cube file reads its fields.
type thinning struct {
	// through is the earliest epoch whose members the records still give.
	through atomic.Uint64
	// searched is the epoch up to which records were last sought. It belongs to the goroutine that thins.
	searched uint64
}

// LoadThinning reads how far the sources of members are thinned.
func (l *Log) LoadThinning() error {
	for _, s := range l.sources {
		if s.Edge != nil {
			continue
		}
		mark, err := kv.GetJSON[Forgotten](l.db, s.Key(codec.ForgottenKind, 0))
		if err != nil {
			return err
		}
		s.thinning.through.Store(mark.Before)
	}
	return nil
}

// ThinnedThrough is the earliest epoch whose members can be read.
func (l *Log) ThinnedThrough() (epoch uint64) {
	for _, s := range l.sources {
		epoch = max(epoch, s.thinning.through.Load())
	}
	return epoch
}

// LastEpochBefore lowers an epoch until none up to it has stored an edge from between its type's horizon and a time.
// So an edge that lasts, or is dated far ahead, holds nothing up.
func (l *Log) LastEpochBefore(
	ctx context.Context, horizons incremental.Horizons, untilSeconds int64, epoch uint64,
) (uint64, error) {
	for edge, horizon := range horizons {
		isRecent := func(seconds int64) bool { return horizon.Seconds <= seconds && seconds <= untilSeconds }
		for _, s := range l.SourcesOf(edge) {
			err := s.EachSegment(ctx, []Range{Epochs(0, epoch)}, func(segment Segment) error {
				if !isRecent(segment.Earliest) && !isRecent(segment.Latest) {
					return nil
				}
				epoch = segment.At.Epoch() - 1
				return kv.SkipRest
			})
			if err != nil {
				return 0, err
			}
		}
	}
	return epoch, nil
}

// ThinMembers lets go of the records that were replaced by an epoch. Nobody may need the members of an earlier one.
// It leaves a source alone until that has doubled, by at least some bytes, and a quarter of its records can go.
// It serves one goroutine.
func (l *Log) ThinMembers(ctx context.Context, through uint64, leastBytes int64) error {
	for _, s := range l.sources {
		if s.Edge != nil || s.IDAt(through) != s.ID {
			continue
		}
		if err := s.thin(ctx, through, leastBytes); err != nil {
			return err
		}
	}
	return nil
}

func (s *Source) thin(ctx context.Context, through uint64, leastBytes int64) error {
	var chunks []codec.Location
	var oldBytes, newBytes int64
	span := Epochs(0, through).span(codec.MembersKind, s.ID)
	err := s.db.EachIn(s.Prefix(codec.MembersKind), []kv.Span{span}, func(item kv.Item) error {
		at := codec.LocationIn(item.Key())
		chunks = append(chunks, at)
		if at.Epoch() <= s.thinning.searched {
			oldBytes += item.ValueBytes()
		} else {
			newBytes += item.ValueBytes()
		}
		return nil
	})
	if err != nil || newBytes < max(oldBytes, leastBytes) {
		return err
	}
	search := replacedSearch{source: s, origins: map[int32]*laterRecords{}, replaced: map[codec.Location]bitset{}}
	if err := search.run(ctx, chunks); err != nil {
		return err
	}
	if search.found > 0 && 4*search.found >= search.records {
		err = s.vacate(ctx, max(through, s.thinning.through.Load()), search.replaced)
	}
	if err == nil {
		s.thinning.searched = through
	}
	return err
}

// vacate stores the mark first. Any part of the rest may then be lost to a crash.
func (s *Source) vacate(ctx context.Context, through uint64, replaced map[codec.Location]bitset) error {
	if err := kv.PutJSON(s.db, kv.WriteThinning, s.Key(codec.ForgottenKind, 0), Forgotten{Before: through}); err != nil {
		return err
	}
	s.thinning.through.Store(through)
	const chunksAtOnce = 16
	for chunks := range slices.Chunk(Only(replaced), chunksAtOnce) {
		fill := func(txn *kv.Txn) (err error) {
			for _, chunk := range chunks {
				err = errors.Join(err, s.vacateRows(txn, chunk.First, replaced[chunk.First]))
			}
			return errors.Join(err, context.Cause(ctx))
		}
		if err := s.db.Deleting(func() error { return s.db.Write(kv.WriteThinning, fill) }); err != nil {
			return err
		}
	}
	return nil
}

// vacateRows leaves the other rows in their places, since bad records rank by those.
// It reads the page within the transaction, so that it undoes no other change to it.
func (s *Source) vacateRows(txn *kv.Txn, at codec.Location, rows bitset) error {
	partition, records, err := s.readMembers(at)
	if err != nil {
		return err
	}
	left := 0
	for row := range records {
		if rows.has(uint32(row)) || codec.IsVacant(records[row]) {
			records[row] = graphoid.MemberRecord{}
		} else {
			left++
		}
	}
	if left == 0 {
		return errors.Join(txn.Delete(s.Key(codec.MembersKind, at)), txn.Delete(s.Key(codec.RetriedKind, at)))
	}
	return txn.Set(s.Key(codec.MembersKind, at), codec.EncodeMembers(partition, records))
}

func (s *Source) readMembers(at codec.Location) (partition int32, _ []graphoid.MemberRecord, _ error) {
	page, err := s.db.Get(s.Key(codec.MembersKind, at))
	if page == nil {
		return 0, nil, err
	}
	return codec.DecodeMembers(page)
}

// replacedSearch goes through a source's records from the last to the first.
type replacedSearch struct {
	source  *Source
	origins map[int32]*laterRecords
	// replaced gives rows by their chunk.
	replaced       map[codec.Location]bitset
	found, records int
}

// laterRecords are those of one partition that the search has passed.
type laterRecords struct {
	// undated has the keys with a record that replaces every version.
	undated bitset
	dated   map[memberVersion]bool
	// Only keys with several dated records are worth a place in dated.
	datedOnce, datedTwice bitset
}

type memberVersion struct {
	key  graphoid.Symbol
	from graphoid.Instant
}

func (x *replacedSearch) run(ctx context.Context, chunks []codec.Location) error {
	retried := map[codec.Location]bool{}
	err := x.source.db.Each(x.source.Prefix(codec.RetriedKind), func(item kv.Item) error {
		retried[codec.LocationIn(item.Key())] = true
		return nil
	})
	if err != nil {
		return err
	}
	if x.source.Reading.Time != "" {
		err = x.eachBackward(ctx, chunks, func(later *laterRecords, _ codec.Location, v memberVersion) {
			if later.datedOnce.has(uint32(v.key)) {
				later.datedTwice.add(uint32(v.key))
			}
			later.datedOnce.add(uint32(v.key))
		})
	}
	if err != nil {
		return err
	}
	return x.eachBackward(ctx, chunks, func(later *laterRecords, at codec.Location, v memberVersion) {
		x.records++
		switch {
		case later.undated.has(uint32(v.key)) || later.dated[v]:
			rows := x.replaced[at.Chunk()]
			rows.add(uint32(at.Row()))
			x.replaced[at.Chunk()] = rows
			x.found++
		case retried[at.Chunk()]:
			// It ranks where it was rejected, so another retry may need the records before it.
		case v.from == graphoid.NoTime:
			later.undated.add(uint32(v.key))
		case later.datedTwice.has(uint32(v.key)):
			later.dated[v] = true
		}
	})
}

func (x *replacedSearch) eachBackward(
	ctx context.Context, chunks []codec.Location, visit func(*laterRecords, codec.Location, memberVersion),
) error {
	for _, at := range slices.Backward(chunks) {
		partition, records, err := x.source.readMembers(at)
		if err = errors.Join(err, context.Cause(ctx)); err != nil {
			return err
		}
		if x.origins[partition] == nil {
			x.origins[partition] = &laterRecords{dated: map[memberVersion]bool{}}
		}
		later := x.origins[partition]
		for row, record := range slices.Backward(records) {
			if !codec.IsVacant(record) {
				visit(later, at+codec.Location(row), memberVersion{record.Key, record.From})
			}
		}
	}
	return nil
}

type bitset []uint64

func (b bitset) has(n uint32) bool { return int(n/64) < len(b) && b[n/64]&(1<<(n%64)) != 0 }

func (b *bitset) add(n uint32) {
	for len(*b) <= int(n/64) {
		*b = append(*b, 0)
	}
	(*b)[n/64] |= 1 << (n % 64)
}
