package erasure

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Rewrite stores the log again without the erased records. No view may still have to retract them, and nothing else
// may delete or index segments meanwhile.
//
// The rows of members and keyed edges keep their places, which bad records and the key index refer to, and are
// left blank. The erasure's own records go last, so the results stay the same wherever a crash falls.
func (e *Eraser) Rewrite(ctx context.Context, sources catalog.Catalog) error {
	s, removed := e.now()
	x := e.SearchErased()
	if err := x.findEdges(ctx, removed.Epoch); err != nil {
		return err
	}
	if err := x.findVersions(ctx, removed.Epoch); err != nil {
		return err
	}
	if x.hasOtherVersions() {
		// The key index has yet to count those in the earlier epochs.
		s.OldestEpoch = removed.Epoch
		if err := e.save(s, nil); err != nil {
			return err
		}
	}
	w := &rewriter{Search: x}
	for source, segments := range x.rows {
		err := source.EachSegment(ctx, recordlog.Only(segments), func(segment recordlog.Segment) error {
			return w.rewriteSegment(source, segment)
		})
		if err != nil {
			return err
		}
	}
	for _, source := range e.log.Sources() {
		if err := w.blankWithdrawals(ctx, source, s.AskedAfter, removed.Epoch); err != nil {
			return err
		}
	}
	for dimension := range x.erased {
		for _, id := range sources.MemberIDs(dimension) {
			if err := w.blankMembers(ctx, dimension, id, removed.Epoch); err != nil {
				return err
			}
		}
	}
	return w.flush()
}

type rewriter struct {
	*Search
	segments codec.SegmentCodec
	edits    []edit
	bytes    int
}

// edit deletes its key if it has no value.
type edit struct{ key, value []byte }

// change puts edits into one transaction, after those before them.
func (w *rewriter) change(edits ...edit) error {
	const maxEdits, maxBytes = 1024, 4 << 20
	w.edits = append(w.edits, edits...)
	for _, e := range edits {
		w.bytes += len(e.value)
	}
	if len(w.edits) < maxEdits && w.bytes < maxBytes {
		return nil
	}
	return w.flush()
}

func (w *rewriter) flush() error {
	edits, db := w.edits, w.eraser.db
	w.edits, w.bytes = nil, 0
	if edits == nil {
		return nil
	}
	write := func(txn *kv.Txn) (err error) {
		for _, e := range edits {
			if e.value == nil {
				err = txn.Delete(e.key)
			} else {
				err = txn.Set(e.key, e.value)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	return db.Deleting(func() error { return db.Write(kv.WriteErasure, write) })
}

func (w *rewriter) rewriteSegment(s *recordlog.Source, segment recordlog.Segment) error {
	edge, stored, err := s.ReadAsStored(segment)
	if err != nil {
		return err
	}
	edits := []edit{{key: segment.Key(s.ID)}}
	var partition int32
	var keys []graphoid.EdgeKey
	if s.Edge.Key != "" {
		partition, keys, err = w.keysAt(s, segment.At)
		if err != nil {
			return err
		}
		if len(keys) != segment.Rows {
			return codec.ErrValue
		}
	}
	left := edge.NewBatch()
	for row := range segment.Rows {
		switch {
		case !w.erasedAt(s, segment.At, row):
			appendRow(left, stored, int32(row))
		case keys != nil:
			appendBlank(left, edge)
			keys[row] = graphoid.EdgeKey{Deleted: true}
		}
	}
	if left.Len > 0 {
		summary := codec.Summarize(segment.At, edge, left, keys)
		edits = append(edits, edit{summary.Key(s.ID), w.segments.Encode(edge, left)})
	}
	if keys != nil {
		edits = append(edits, edit{s.Key(codec.EdgeKeysKind, segment.At), codec.EncodeKeys(partition, keys)})
	}
	return w.change(edits...)
}

func (w *rewriter) blankWithdrawals(ctx context.Context, s *recordlog.Source, after, through uint64) error {
	// These pages may be among those that wait to be written.
	if err := w.flush(); err != nil {
		return err
	}
	return w.eachPage(ctx, codec.EdgeKeysKind, s.ID, after, through, func(at codec.Location, page []byte) error {
		partition, keys, err := codec.DecodeKeys(page, nil)
		if err != nil || !slices.ContainsFunc(keys, codec.IsWithdrawal) {
			return err
		}
		for row, key := range keys {
			if codec.IsWithdrawal(key) {
				keys[row] = graphoid.EdgeKey{Deleted: true}
			}
		}
		return w.change(edit{s.Key(codec.EdgeKeysKind, at), codec.EncodeKeys(partition, keys)})
	})
}

func (w *rewriter) blankMembers(ctx context.Context, dimension string, id uint32, through uint64) error {
	if w.symbols == nil {
		return nil
	}
	return w.eachPage(ctx, codec.MembersKind, id, 0, through, func(at codec.Location, page []byte) error {
		partition, records, err := codec.DecodeMembers(page)
		changed := false
		for row, record := range records {
			if w.names(dimension, record.Key) {
				records[row], changed = graphoid.MemberRecord{}, true
			}
		}
		if err != nil || !changed {
			return err
		}
		return w.change(edit{codec.SourceKey(codec.MembersKind, id, uint64(at)), codec.EncodeMembers(partition, records)})
	})
}

// eachPage visits a source's pages of one kind in the epochs above after, up to through.
func (x *Search) eachPage(
	ctx context.Context, kind byte, id uint32, after, through uint64, visit func(at codec.Location, page []byte) error,
) error {
	epochs := recordlog.Epochs(after, through)
	span := kv.Span{
		From: codec.SourceKey(kind, id, uint64(epochs.First)),
		To:   codec.SourceKey(kind, id, uint64(epochs.End)),
	}
	return x.eraser.db.EachValue(codec.SourceKey(kind, id), span, func(key, page []byte) error {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		return visit(codec.LocationIn(key), page)
	})
}
