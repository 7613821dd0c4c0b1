package store

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// MarkRecords marks the symbols of all stored records, also in the sources and columns that the cube file has dropped.
func (s *Store) MarkRecords(ctx context.Context, marks *Marks) error {
	s.MarkFixed(marks)
	stored, err := kv.GetJSON[catalog.Catalog](s.db, catalogKey)
	if err != nil {
		return err
	}
	for _, source := range stored.Sources {
		if err := s.markSegments(ctx, source, marks); err != nil {
			return err
		}
	}
	return s.db.EachValue([]byte{codec.MembersKind}, kv.Span{}, func(_, page []byte) error {
		_, records, err := codec.DecodeMembers(page)
		for _, record := range records {
			marks.Add(record.Key)
		}
		return errors.Join(err, context.Cause(ctx))
	})
}

func (s *Store) markSegments(ctx context.Context, source catalog.Stored, marks *Marks) error {
	var segments codec.SegmentCodec
	var value []byte
	return s.db.Each(codec.SourceKey(codec.EdgesKind, source.ID), func(item kv.Item) (err error) {
		value, err = item.Value(value)
		if err != nil {
			return err
		}
		summary := codec.SummaryIn(item.Key())
		err = segments.EachSymbols(value, summary.Rows, source.SymbolColumnsAt(summary.At.Epoch()), marks.AddAll)
		return errors.Join(err, context.Cause(ctx))
	})
}

// MarkCheckpoints marks the symbols in the checkpoints of all views but some. Their plans are not known, so it takes
// any four bytes for a symbol.
func (s *Store) MarkCheckpoints(ctx context.Context, marks *Marks, except []ViewID) error {
	checkpointed, err := s.Checkpointed()
	if err != nil {
		return err
	}
	for id := range checkpointed {
		if slices.Contains(except, id) {
			continue
		}
		err := s.EachPageOf(id, func(page []byte) error {
			for ; len(page) >= 4; page = page[1:] {
				marks.Add(graphoid.Symbol(binary.LittleEndian.Uint32(page)))
			}
			return context.Cause(ctx)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
