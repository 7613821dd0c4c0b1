package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/graphoid"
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
	store *Store
	bound *source
	// from is where the next scan starts.
	from  location
	found map[Subject][]successor
	// oldestKeys is the source's first page of keys, if retention may have removed earlier ones, and else 0.
	oldestKeys location
}

type successor struct {
	at location
	// retried is the ID that the record had as a reject, or 0.
	retried uint64
	member  graphoid.MemberRecord
}

// NewSuccessors starts a search among a source's records.
func (s *Store) NewSuccessors(source int) *Successors {
	return &Successors{store: s, bound: s.sources[source], from: math.MaxUint64, found: map[Subject][]successor{}}
}

// Watch adds a bad record to the search. It must come before the first scan.
func (x *Successors) Watch(r Reject, subject Subject) {
	x.from, x.found[subject] = min(x.from, r.next.chunk()), nil
}

// Scan reads what has been stored since the last scan.
func (x *Successors) Scan(ctx context.Context) error {
	if len(x.found) == 0 {
		return nil
	}
	kind, retried := byte(membersKind), map[location][]uint64{}
	if x.bound.edge != nil {
		kind = edgeKeysKind
	}
	scan := func(kind byte, visit func(at location, page []byte) error) error {
		first := sourceKey(kind, x.bound.ID, uint64(x.from))
		return x.store.eachValue(first[:sourcePrefixBytes], first, nil, func(key, page []byte) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return visit(location(numberIn(key, 0)), page)
		})
	}
	err := scan(retriedKind, func(at location, page []byte) (err error) {
		retried[at], err = decodeIDs(page)
		return err
	})
	if err != nil {
		return err
	}
	var keys []graphoid.EdgeKey
	err = scan(kind, func(at location, page []byte) (err error) {
		var partition int32
		var members []graphoid.MemberRecord
		if kind == edgeKeysKind {
			partition, keys, err = decodeKeys(page, keys[:0])
		} else {
			partition, members, err = decodeMembers(page)
		}
		ids := retried[at]
		if err != nil || ids != nil && len(ids) != len(keys)+len(members) {
			return errValue
		}
		for row, key := range keys {
			x.note(Subject{Partition: partition, Edge: key.Key}, at+location(row), ids, graphoid.MemberRecord{})
		}
		for row, member := range members {
			x.note(Subject{Partition: partition, Member: member.Key}, at+location(row), ids, member)
		}
		x.from = at + 1
		return nil
	})
	if err != nil || kind == membersKind {
		return err
	}
	return x.findOldestKeys()
}

func (x *Successors) note(subject Subject, at location, ids []uint64, member graphoid.MemberRecord) {
	found, watched := x.found[subject]
	if !watched {
		return
	}
	latest := successor{at: at, member: member}
	if latest.member.Whole = bytes.Clone(member.Whole); ids != nil {
		latest.retried = ids[at.row()]
	} else {
		// A record that was never rejected outranks all that were stored before it.
		found = slices.DeleteFunc(found, func(earlier successor) bool { return earlier.member.From == member.From })
	}
	x.found[subject] = append(found, latest)
}

func (x *Successors) findOldestKeys() error {
	var head Head
	if err := getJSON(x.store, []byte{headKind}, &head); err != nil || !head.ForgetsKeys(x.bound.Into) {
		return err
	}
	x.oldestKeys = math.MaxUint64
	// The pages of survivors stand apart, with gaps after them.
	x.store.mu.RLock()
	remembered := sourceKey(edgeKeysKind, x.bound.ID, uint64(locate(x.bound.forgotten.Before, 0)))
	x.store.mu.RUnlock()
	return unlessSkipped(x.store.each(remembered[:sourcePrefixBytes], remembered, nil, func(item *badger.Item) error {
		x.oldestKeys = location(numberIn(item.Key(), 0))
		return SkipRest
	}))
}

// After returns the records of a subject that rank after a bad one, in order; those of an edge are blank.
// Unless whole is set, retention may have removed others.
func (x *Successors) After(r Reject, subject Subject) (later []graphoid.MemberRecord, whole bool) {
	for _, found := range x.found[subject] {
		if found.retried > r.ID || found.retried == 0 && found.at >= r.next {
			later = append(later, found.member)
		}
	}
	return later, x.oldestKeys <= r.next
}

func encodeIDs(ids []uint64) (page []byte) {
	for _, id := range ids {
		page = binary.AppendUvarint(page, id)
	}
	return page
}

func decodeIDs(page []byte) (ids []uint64, err error) {
	r := reader{data: page}
	for len(r.data) > 0 && r.err == nil {
		if ids = append(ids, r.uvarint()); len(ids) > 1<<rowBits {
			return nil, errValue
		}
	}
	return ids, r.err
}
