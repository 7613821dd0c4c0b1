package rejects

import (
	"maps"
	"slices"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Cap bounds the bad records that are kept of each source.
type Cap struct {
	// Bytes is 0 for no bound.
	Bytes int64
	// Sending is set if there is a dead-letter topic.
	Sending bool
}

// Amendment is what an epoch does to one source's stored bad records.
type Amendment struct {
	Source int
	// Verdicts go by ID, and are for the records of at most MaxAmendedPages pages.
	Verdicts map[uint64]Verdict
	// DropLost counts as dropped those that were let go for the cap.
	DropLost bool
}

// MaxAmendedPages keeps an amendment within a Badger transaction.
const MaxAmendedPages = 1024

// Verdict says that a record was read, is dropped, or else stays with a new cause.
type Verdict struct {
	Retried, Dropped bool
	Cause            string
}

// change is what an epoch writes of one source's bad records. A page that has none left is deleted.
type change struct {
	tally         Tally
	stored, fresh []page
}

// WithRejects calls commit with the part of an epoch's transaction that stores bad records: those of the chunks,
// or else an amendment. It first gives them their IDs, and moves the head's LastReject.
func (k *Keeper) WithRejects(
	head *recordlog.Head, chunks []recordlog.Chunk, limit Cap, amendment *Amendment,
	commit func(writeRejects func(*kv.Txn) error) error,
) (err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	var changes map[int]*change
	if amendment != nil {
		changes, err = k.amend(amendment)
	} else {
		changes, err = k.add(head, chunks, limit)
	}
	if err != nil {
		return err
	}
	mayDelete := false
	for _, c := range changes {
		mayDelete = mayDelete || c.stored != nil
	}
	write := func() error { return commit(func(txn *kv.Txn) error { return k.write(txn, changes) }) }
	if mayDelete {
		err = k.db.Deleting(write)
	} else {
		err = write()
	}
	if err != nil {
		return err
	}
	for source, c := range changes {
		k.tallies[source].Store(&c.tally)
	}
	return nil
}

func (k *Keeper) add(head *recordlog.Head, chunks []recordlog.Chunk, limit Cap) (map[int]*change, error) {
	changes := map[int]*change{}
	for i, chunk := range chunks {
		if len(chunk.Rejects) == 0 {
			continue
		}
		if changes[chunk.Source] == nil {
			changes[chunk.Source] = &change{tally: k.RejectTally(chunk.Source)}
		}
		c := changes[chunk.Source]
		rejects := make([]codec.Reject, len(chunk.Rejects))
		for n, r := range chunk.Rejects {
			head.LastReject++
			next := codec.Locate(head.Epoch, i) + codec.Location(r.GoodBefore)
			rejects[n] = codec.Reject{Reject: r, ID: head.LastReject, Next: next}
			c.tally.count(rejects[n], 1)
		}
		c.fresh = append(c.fresh, page{head.LastReject, rejects})
	}
	for source, c := range changes {
		if err := k.holdToCap(source, c, limit); err != nil {
			return nil, err
		}
	}
	return changes, nil
}

// holdToCap lets go of the oldest, which are also the first to be sent. A stored page goes whole, since trimming would
// write it again in each epoch.
func (k *Keeper) holdToCap(source int, c *change, limit Cap) error {
	const maxDeletes = 4096
	tally := &c.tally
	fits := func() bool { return limit.Bytes == 0 || tally.Bytes <= limit.Bytes }
	if fits() {
		return nil
	}
	lose := func(r codec.Reject) {
		tally.count(r, -1)
		tally.Lost++
		if limit.Sending && r.ID > tally.SentThrough {
			tally.NeverSent++
		}
	}
	err := k.eachPage(source, 0, func(p page) error {
		for _, r := range p.rejects {
			lose(r)
		}
		c.stored = append(c.stored, page{number: p.number})
		tally.LostThrough = p.number
		if fits() || len(c.stored) == maxDeletes {
			return kv.SkipRest
		}
		return nil
	})
	for !fits() && len(c.fresh) > 0 {
		p := &c.fresh[0]
		lose(p.rejects[0])
		p.rejects = p.rejects[1:]
		if len(p.rejects) == 0 {
			c.fresh = c.fresh[1:]
		}
	}
	return err
}

func (k *Keeper) amend(a *Amendment) (map[int]*change, error) {
	c := &change{tally: k.RejectTally(a.Source)}
	tally := &c.tally
	if a.DropLost {
		tally.Dropped += tally.Lost
		tally.Lost, tally.NeverSent = 0, 0
	}
	reached := uint64(0)
	for _, id := range slices.Sorted(maps.Keys(a.Verdicts)) {
		if id <= reached {
			continue
		}
		err := k.eachPage(a.Source, id, func(p page) error {
			left := page{number: p.number}
			for _, r := range p.rejects {
				tally.count(r, -1)
				verdict, judged := a.Verdicts[r.ID]
				switch {
				case verdict.Retried:
					tally.Retried++
				case verdict.Dropped:
					tally.Dropped++
				default:
					if judged {
						r.Cause = verdict.Cause
					}
					tally.count(r, 1)
					left.rejects = append(left.rejects, r)
				}
			}
			c.stored = append(c.stored, left)
			reached = p.number
			return kv.SkipRest
		})
		if err != nil {
			return nil, err
		}
	}
	return map[int]*change{a.Source: c}, nil
}

func (k *Keeper) write(txn *kv.Txn, changes map[int]*change) (err error) {
	for source, c := range changes {
		for _, p := range slices.Concat(c.stored, c.fresh) {
			key := k.key(codec.RejectsKind, source, p.number)
			if len(p.rejects) == 0 {
				err = txn.Delete(key)
			} else {
				err = txn.Set(key, codec.EncodeRejects(p.rejects))
			}
			if err != nil {
				return err
			}
		}
		if err := kv.SetJSON(txn, k.key(codec.TallyKind, source, 0), c.tally); err != nil {
			return err
		}
	}
	return nil
}
