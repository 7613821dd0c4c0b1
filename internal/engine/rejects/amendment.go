package rejects

import (
	"context"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

const (
	causeEvicted      = "it was let go for limits.rejects while it was being read; send it again"
	causeOrderUnknown = "retention may have removed a later record of its key, so its turn cannot be told; " +
		"send it again if it still holds, and drop this one"
)

// amendment is a retry or a drop on its way through the loop, where it takes an epoch of its own.
type amendment struct {
	store.Amendment
	source  *sources.Source
	outcome *Retried
	// rereads wait for the loop, which alone can tell that no later record of their key has come.
	rereads    []reread
	successors *store.Successors

	// The loop fills these. passed counts, for each partition, the records that are rejects no longer.
	arrivals []sources.Arrival
	passed   map[int32]int64
	// fault needs the manager's lock.
	fault error
}

func newAmendment(s *sources.Source) *amendment {
	return &amendment{
		Amendment: store.Amendment{Source: s.Index, Verdicts: map[uint64]store.Verdict{}},
		source:    s, passed: map[int32]int64{},
	}
}

// reread is a second reading of one partition's rejects. The chunk has a row for each that has no cause.
type reread struct {
	rejects   []store.Reject
	causes    []error
	chunk     *ingest.Chunk
	corrected bool
}

// decoded lists the rejects that the chunk has a row for.
func (r reread) decoded() (rejects []store.Reject) {
	for i, reject := range r.rejects {
		if r.causes[i] == nil {
			rejects = append(rejects, reject)
		}
	}
	return rejects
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
func (m *Manager) reread(
	ctx context.Context, s *sources.Source, batch []store.Reject, corrected *string,
) (*amendment, error) {
	a := newAmendment(s)
	a.successors = m.env.Store.NewSuccessors(s.Index)
	partitions := map[int32][]store.Reject{}
	for _, r := range batch {
		partitions[r.Partition] = append(partitions[r.Partition], r)
	}
	for _, number := range slices.Sorted(maps.Keys(partitions)) {
		for rejects := range slices.Chunk(partitions[number], sources.ChunkRows) {
			records := recordsOf(rejects, corrected)
			chunk, causes, err := ingest.RereadRejects(ctx, s.Source, m.env.Cube.Schema, m.env.Store.Dictionary(), records)
			if err != nil {
				return nil, err
			}
			chunk.Partition = number
			read := reread{rejects, causes, chunk, corrected != nil}
			for row, r := range read.decoded() {
				if subject, keyed := read.subject(row); keyed {
					a.successors.Watch(r, subject)
				}
			}
			a.rereads = append(a.rereads, read)
		}
	}
	return a, a.successors.Scan(ctx)
}

func recordsOf(rejects []store.Reject, corrected *string) []graphoid.Reject {
	records := make([]graphoid.Reject, len(rejects))
	for i, r := range rejects {
		if corrected != nil {
			r.Record = []byte(*corrected)
			r.Tombstone, r.Partial = false, false
		}
		records[i] = r.Reject
	}
	return records
}

// submit hands an amendment to the loop. It takes no context, since that cannot be taken back.
func (m *Manager) submit(a *amendment) error {
	m.mu.Lock()
	m.pending = a
	m.mu.Unlock()
	m.sources.Wake()
	var fault error
	err := m.env.Until(context.Background(), func() bool {
		m.mu.Lock()
		defer m.mu.Unlock()
		fault = a.fault
		return m.pending != a
	})
	if err != nil {
		return err
	}
	return fault
}

// Amend has runEpoch store and apply the amendment that is waiting, if there is one. It belongs to the loop.
func (m *Manager) Amend(runEpoch func(*sources.Plan, *store.Amendment) error) error {
	m.mu.Lock()
	a := m.pending
	m.mu.Unlock()
	if a == nil {
		return nil
	}
	fault := m.judge(a)
	if fault == nil && (len(a.Verdicts) > 0 || a.DropLost) {
		plan := m.sources.PlanRetry(a.source, a.arrivals, a.passed)
		if err := runEpoch(plan, &a.Amendment); err != nil {
			return err
		}
	}
	m.mu.Lock()
	m.pending, a.fault = nil, fault
	m.mu.Unlock()
	m.env.Broadcast()
	return nil
}

// judge gives each record that was read again its verdict, and gathers those that are to be stored.
func (m *Manager) judge(a *amendment) error {
	if a.rereads == nil {
		return nil
	}
	if err := a.successors.Scan(m.env.Running); err != nil {
		return err
	}
	for _, read := range a.rereads {
		if err := m.judgeChunk(a, read); err != nil {
			return err
		}
	}
	return nil
}

func (m *Manager) judgeChunk(a *amendment, read reread) error {
	late, err := m.lateCauses(a.source, read)
	if err != nil {
		return err
	}
	evictedThrough := m.env.Store.RejectTally(a.Source).LostThrough
	var counted accepted
	row := -1
	for i, r := range read.rejects {
		if cause := read.causes[i]; cause != nil {
			a.outcome.fail(r, cause.Error())
			// The stored cause changes only if the stored record itself was read, and whole.
			if !read.corrected && !r.Partial && cause.Error() != r.Cause && r.ID > evictedThrough {
				a.Verdicts[r.ID] = store.Verdict{Cause: cause.Error()}
			}
			continue
		}
		row++
		later, superseded, orderKnown := a.successorsOf(r, read, row)
		switch {
		case r.ID <= evictedThrough:
			a.outcome.fail(r, causeEvicted)
			continue
		case superseded:
			a.outcome.supersede(r)
		case late[row] != "":
			a.outcome.fail(r, late[row])
			continue
		case !orderKnown:
			a.outcome.fail(r, causeOrderUnknown)
			continue
		case read.chunk.Members == nil:
			a.outcome.Counted++
			counted.rows = append(counted.rows, int32(row))
			counted.ids = append(counted.ids, r.ID)
		default:
			a.outcome.Counted++
			records, err := m.memberRecords(a.source, read.chunk.Members[row], later)
			if err != nil {
				return err
			}
			counted.members = append(counted.members, records...)
			counted.ids = append(counted.ids, slices.Repeat([]uint64{r.ID}, len(records))...)
		}
		a.Verdicts[r.ID] = store.Verdict{Retried: true}
		a.passed[r.Partition]++
	}
	a.addArrivals(read.chunk, counted)
	return nil
}

func (m *Manager) lateCauses(s *sources.Source, read reread) ([]string, error) {
	decoded := read.decoded()
	earlier := make([]string, len(decoded))
	if !read.corrected {
		for row, r := range decoded {
			earlier[row] = r.Cause
		}
	}
	return m.retention.RetryCauses(sources.Arrival{Source: s, Chunk: read.chunk}, earlier)
}

// successorsOf finds the later records of a row's key, and whether one of them replaces it.
func (a *amendment) successorsOf(
	r store.Reject, read reread, row int,
) (later []graphoid.MemberRecord, superseded, orderKnown bool) {
	subject, keyed := read.subject(row)
	if !keyed {
		return nil, false, true
	}
	later, orderKnown = a.successors.After(r, subject)
	superseded = slices.ContainsFunc(later, func(m graphoid.MemberRecord) bool {
		return read.chunk.Members == nil || m.From == read.chunk.Members[row].From || m.From == graphoid.NoTime
	})
	return later, superseded, orderKnown
}

// memberRecords returns what to store for a member's record.
// An undated delete removes every version, so the later ones are stored again after it.
func (m *Manager) memberRecords(
	s *sources.Source, record graphoid.MemberRecord, later []graphoid.MemberRecord,
) ([]graphoid.MemberRecord, error) {
	if record.From != graphoid.NoTime || len(later) == 0 {
		return []graphoid.MemberRecord{record}, nil
	}
	err := ingest.RereadMembers(s.Source, m.env.Cube.Schema, m.env.Store.Dictionary(), later)
	return slices.Insert(later, 0, record), err
}

// accepted is what to store of one chunk: rows of its edges, or members. Each has the ID of its reject.
type accepted struct {
	rows    []int32
	members []graphoid.MemberRecord
	ids     []uint64
}

func (a *amendment) addArrivals(read *ingest.Chunk, counted accepted) {
	if counted.rows != nil {
		chunk := &ingest.Chunk{Partition: read.Partition, Edges: read.Edges.Select(counted.rows)}
		arrival := sources.Arrival{Source: a.source, Chunk: chunk}
		if read.Keys != nil {
			arrival.Retried = counted.ids
			for _, row := range counted.rows {
				chunk.Keys = append(chunk.Keys, read.Keys[row])
			}
		}
		a.arrivals = append(a.arrivals, arrival)
	}
	ids := counted.ids
	for members := range slices.Chunk(counted.members, sources.ChunkRows) {
		chunk := &ingest.Chunk{Partition: read.Partition, Members: members}
		a.arrivals = append(a.arrivals, sources.Arrival{Source: a.source, Chunk: chunk, Retried: ids[:len(members)]})
		ids = ids[len(members):]
	}
}
