package engine

import (
	"context"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
)

const chunkRows = 4096

const causeOrderUnknown = "retention may have removed a later record of its key, so its turn cannot be told; send it again if it still holds, and drop this one"

// amendment is a retry or a drop on its way through the loop, where it takes an epoch of its own.
type amendment struct {
	store.Amendment
	source  *sourceState
	outcome *Retried
	// rereads wait for the loop, which alone can tell that no later record of their key has come.
	rereads    []reread
	successors *store.Successors

	// The loop fills these. passed counts, for each partition, the records that are no longer bad.
	arrivals []arrival
	ids      [][]uint64
	passed   map[int32]int64
	// fault needs mu.
	fault error
}

// reread is a second reading of one partition's records. The chunk has a row for each that has no cause.
type reread struct {
	rejects   []store.Reject
	causes    []error
	chunk     *ingest.Chunk
	corrected bool
}

func (r reread) subject(row int) (_ store.Subject, keyed bool) {
	switch {
	case r.chunk.Keys != nil:
		return store.Subject{Partition: r.chunk.Partition, Edge: r.chunk.Keys[row].Key}, true
	case r.chunk.Members != nil:
		return store.Subject{Partition: r.chunk.Partition, Member: r.chunk.Members[row].Key}, true
	}
	return store.Subject{}, false
}

// reread does the slow part of a retry beside the loop: decoding, and searching the log as it is now.
func (e *Engine) reread(ctx context.Context, s *sourceState, run []store.Reject, corrected *string) (*amendment, error) {
	a := &amendment{
		source: s, successors: e.store.NewSuccessors(s.index), passed: map[int32]int64{},
		Amendment: store.Amendment{Source: s.index, Verdicts: map[uint64]store.Verdict{}},
	}
	partitions := map[int32][]store.Reject{}
	for _, r := range run {
		partitions[r.Partition] = append(partitions[r.Partition], r)
	}
	for _, number := range slices.Sorted(maps.Keys(partitions)) {
		for rejects := range slices.Chunk(partitions[number], chunkRows) {
			records := make([]graphoid.Reject, len(rejects))
			for i, r := range rejects {
				if records[i] = r.Reject; corrected != nil {
					records[i].Record, records[i].Tombstone, records[i].Partial = []byte(*corrected), false, false
				}
			}
			chunk, causes, err := ingest.RereadRejects(ctx, s.Source, e.cube.Schema, e.store.Dictionary(), records)
			if err != nil {
				return nil, err
			}
			chunk.Partition = number
			read, row := reread{rejects, causes, chunk, corrected != nil}, 0
			for i, r := range rejects {
				if causes[i] != nil {
					continue
				}
				if subject, keyed := read.subject(row); keyed {
					a.successors.Watch(r, subject)
				}
				row++
			}
			a.rereads = append(a.rereads, read)
		}
	}
	return a, a.successors.Scan(ctx)
}

// runAmendment stores and applies the amendment that is waiting, if there is one.
func (e *Engine) runAmendment(members incremental.Members) (_ incremental.Members, err error) {
	e.mu.Lock()
	a := e.amendment
	e.mu.Unlock()
	if a == nil {
		return members, nil
	}
	fault := e.judge(a)
	if fault == nil && (len(a.Verdicts) > 0 || a.DropLost) {
		if members, err = e.runEpoch(a.arrivals, a, members); err != nil {
			return nil, err
		}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.amendment, a.fault = nil, fault
	e.announce()
	return members, nil
}

// judge gives each record that was read again its verdict, and gathers those that are to be stored.
func (e *Engine) judge(a *amendment) error {
	if a.rereads == nil {
		return nil
	}
	if err := a.successors.Scan(e.running); err != nil {
		return err
	}
	lostThrough := e.store.RejectTally(a.Source).LostThrough
	for _, read := range a.rereads {
		var rows []int32
		var ids []uint64
		var members []graphoid.MemberRecord
		late, err := e.lateCauses(a.source, read)
		if err != nil {
			return err
		}
		row := -1
		for i, r := range read.rejects {
			if cause := read.causes[i]; cause != nil {
				// A correction's fault is not that of the record that is kept, nor is being cut short.
				if a.outcome.note(&a.outcome.Failed, r, cause.Error()); !read.corrected && !r.Partial && cause.Error() != r.Cause && r.ID > lostThrough {
					a.Verdicts[r.ID] = store.Verdict{Cause: cause.Error()}
				}
				continue
			}
			row++
			later, whole := []graphoid.MemberRecord(nil), true
			if subject, keyed := read.subject(row); keyed {
				later, whole = a.successors.After(r, subject)
			}
			superseded := len(later) > 0
			if read.chunk.Members != nil {
				from := read.chunk.Members[row].From
				superseded = slices.ContainsFunc(later, func(m graphoid.MemberRecord) bool { return m.From == from || m.From == graphoid.NoTime })
			}
			switch {
			case r.ID <= lostThrough:
				a.outcome.note(&a.outcome.Failed, r, "it was let go for limits.rejects while it was being read; send it again")
				continue
			case superseded:
				a.outcome.note(&a.outcome.Superseded, r, "")
			case late[row] != "":
				a.outcome.note(&a.outcome.Failed, r, late[row])
				continue
			case !whole:
				a.outcome.note(&a.outcome.Failed, r, causeOrderUnknown)
				continue
			case read.chunk.Members == nil:
				a.outcome.Counted++
				rows, ids = append(rows, int32(row)), append(ids, r.ID)
			default:
				a.outcome.Counted++
				restored, err := e.inTurn(a.source, read.chunk.Members[row], later)
				if err != nil {
					return err
				}
				members, ids = append(members, restored...), append(ids, slices.Repeat([]uint64{r.ID}, len(restored))...)
			}
			a.Verdicts[r.ID] = store.Verdict{Retried: true}
			a.passed[r.Partition]++
		}
		a.gather(read.chunk, rows, members, ids)
	}
	return nil
}

// inTurn returns what to store for a member's record. An undated delete removes every version, so the later ones follow it again.
func (e *Engine) inTurn(s *sourceState, record graphoid.MemberRecord, later []graphoid.MemberRecord) ([]graphoid.MemberRecord, error) {
	if record.From != graphoid.NoTime || len(later) == 0 {
		return []graphoid.MemberRecord{record}, nil
	}
	err := ingest.RereadMembers(s.Source, e.cube.Schema, e.store.Dictionary(), later)
	return slices.Insert(later, 0, record), err
}

func (a *amendment) gather(read *ingest.Chunk, rows []int32, members []graphoid.MemberRecord, ids []uint64) {
	add := func(chunk *ingest.Chunk, ids []uint64) {
		a.arrivals, a.ids = append(a.arrivals, arrival{source: a.source, chunk: chunk}), append(a.ids, ids)
	}
	if rows != nil {
		chunk := &ingest.Chunk{Partition: read.Partition, Edges: read.Edges.Select(rows)}
		if read.Keys == nil {
			ids = nil
		}
		for _, row := range rows[:len(ids)] {
			chunk.Keys = append(chunk.Keys, read.Keys[row])
		}
		add(chunk, ids)
	}
	for some := range slices.Chunk(members, chunkRows) {
		add(&ingest.Chunk{Partition: read.Partition, Members: some}, ids[:len(some)])
		ids = ids[len(some):]
	}
}

// plan stands in for planCommit: the counts move, and the offsets stay. It needs mu.
func (a *amendment) plan() (commit store.Commit, moved map[partitionKey]partition) {
	commit.Amendment, moved = &a.Amendment, map[partitionKey]partition{}
	for number, count := range a.passed {
		p := a.source.partitions[number]
		p.Records, p.Rejected = p.Records+count, p.Rejected-count
		for _, arrived := range a.arrivals {
			if arrived.chunk.Partition == number {
				p.LatestSeconds = latestTime(p.LatestSeconds, arrived.chunk)
			}
		}
		moved[partitionKey{a.source, number}], commit.Positions = p, append(commit.Positions, p.Position)
	}
	for i, arrived := range a.arrivals {
		chunk := storeChunk(a.source, arrived.chunk)
		chunk.Retried = a.ids[i]
		commit.Chunks = append(commit.Chunks, chunk)
	}
	return commit, moved
}
