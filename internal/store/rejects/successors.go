package rejects

import (
	"bytes"
	"context"
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Subject is a key within one partition: that of an edge, or that of a member.
type Subject struct {
	Partition int32
	Edge      string
	Member    graphoid.Symbol
}

// Successors finds the records that came after bad ones of the same key. A retried record
// stands at the log's end, but ranks where it was rejected, so its ID is stored beside it.
type Successors struct {
	db     *kv.DB
	source *recordlog.Source
	// from is where the next scan starts.
	from  codec.Location
	found map[Subject][]successor
	// oldestKeys is the source's first page of keys, if retention may have removed earlier ones, and else 0.
	oldestKeys codec.Location
}

type successor struct {
	at codec.Location
	// retried is the ID that the record had as a reject, or 0.
	retried uint64
	member  graphoid.MemberRecord
}

// NewSuccessors starts a search among a source's records.
func (k *Keeper) NewSuccessors(source int) *Successors {
	return &Successors{db: k.db, source: k.log.Sources()[source], from: math.MaxUint64, found: map[Subject][]successor{}}
}

// Watch adds a bad record to the search. It must come before the first scan.
func (x *Successors) Watch(r codec.Reject, subject Subject) {
	x.from = min(x.from, r.Next.Chunk())
	x.found[subject] = nil
}

// Scan reads what has been stored since the last scan.
func (x *Successors) Scan(ctx context.Context) error {
	if len(x.found) == 0 {
		return nil
	}
	retried := map[codec.Location][]uint64{}
	kind := byte(codec.MembersKind)
	if x.source.Edge != nil {
		kind = codec.EdgeKeysKind
	}
	scan := func(kind byte, visit func(at codec.Location, page []byte) error) error {
		return x.source.EachPage(kind, x.from, func(at codec.Location, page []byte) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return visit(at, page)
		})
	}
	err := scan(codec.RetriedKind, func(at codec.Location, page []byte) (err error) {
		retried[at], err = codec.DecodeIDs(page)
		return err
	})
	if err != nil {
		return err
	}
	var keys []graphoid.EdgeKey
	err = scan(kind, func(at codec.Location, page []byte) (err error) {
		var partition int32
		var members []graphoid.MemberRecord
		if kind == codec.EdgeKeysKind {
			partition, keys, err = codec.DecodeKeys(page, keys[:0])
		} else {
			partition, members, err = codec.DecodeMembers(page)
		}
		ids := retried[at]
		if err != nil || ids != nil && len(ids) != len(keys)+len(members) {
			return codec.ErrValue
		}
		for row, key := range keys {
			x.note(Subject{Partition: partition, Edge: key.Key}, at+codec.Location(row), ids, graphoid.MemberRecord{})
		}
		for row, member := range members {
			if !codec.IsVacant(member) {
				x.note(Subject{Partition: partition, Member: member.Key}, at+codec.Location(row), ids, member)
			}
		}
		x.from = at + 1
		return nil
	})
	if err != nil || kind == codec.MembersKind {
		return err
	}
	return x.findOldestKeys()
}

func (x *Successors) note(subject Subject, at codec.Location, ids []uint64, member graphoid.MemberRecord) {
	found, watched := x.found[subject]
	if !watched {
		return
	}
	latest := successor{at: at, member: member}
	latest.member.Whole = bytes.Clone(member.Whole)
	if ids != nil {
		latest.retried = ids[at.Row()]
	} else {
		// A record that was never rejected outranks all that were stored before it.
		found = slices.DeleteFunc(found, func(earlier successor) bool { return earlier.member.From == member.From })
	}
	x.found[subject] = append(found, latest)
}

func (x *Successors) findOldestKeys() error {
	head, err := recordlog.ReadHead(x.db)
	if err != nil || !head.ForgetsKeys(x.source.Into) {
		return err
	}
	x.oldestKeys = math.MaxUint64
	// Earlier pages are kept only for their survivors, so there are gaps among them.
	remembered := kv.Span{From: x.source.Key(codec.EdgeKeysKind, codec.Locate(x.source.Forgotten().Before, 0))}
	return x.db.EachIn(x.source.Prefix(codec.EdgeKeysKind), []kv.Span{remembered}, func(item kv.Item) error {
		x.oldestKeys = codec.LocationIn(item.Key())
		return kv.SkipRest
	})
}

// After returns the records of a subject that rank after a bad one, in order; those of an edge are blank.
// Unless whole is set, retention may have removed others.
func (x *Successors) After(r codec.Reject, subject Subject) (later []graphoid.MemberRecord, whole bool) {
	for _, found := range x.found[subject] {
		if found.retried > r.ID || found.retried == 0 && found.at >= r.Next {
			later = append(later, found.member)
		}
	}
	return later, x.oldestKeys <= r.Next
}
