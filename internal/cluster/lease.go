package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/internal/engine"
)

// record is what JetStream holds of a shard. Only its holder writes it, each time on top of the revision that it knows,
// so a former owner finds out at its next write. Its maps and slices are replaced, never changed.
type record struct {
	// Holder is new each time that the lease is acquired, and empty while the shard is free.
	Holder     string `json:"holder,omitempty"`
	Node       string `json:"node,omitempty"`
	Generation int32  `json:"generation"`
	State      string `json:"state,omitempty"`
	// Snapshot is the shard's store, as of Saved.
	Snapshot []increment `json:"snapshot,omitempty"`
	Saved    time.Time   `json:"saved,omitzero"`
	// Bound is past all that the shard has shown to anyone. The next owner shows nothing until it is as far.
	Bound engine.Offsets `json:"bound,omitempty"`
	// Closed holds the closed marks of the views that are merged here, in seconds.
	Closed map[string]int64 `json:"closed,omitempty"`
	// Watermarks hold back the retention of the other shards.
	Watermarks engine.Watermarks `json:"watermarks"`
	// Strays, on shard 0, warns of each keyed edge type that has a key in two shards.
	Strays map[string]string `json:"strays,omitempty"`
}

const (
	stateRestoring  = "restoring"
	stateCatchingUp = "catching up"
	stateServing    = "serving"
	stateLeaving    = "leaving"
	stateAway       = "away"
)

func recordKey(shard int) string { return fmt.Sprint("shard.", shard) }

// lease is the right to speak for a shard. It holds for a term from each write of the record.
type lease struct {
	node  *Node
	shard int
	// held ends when another node has the shard.
	held context.Context
	lose context.CancelCauseFunc
	// formerExpiry is when the former owner's lease has surely run out.
	formerExpiry time.Time
	known        atomic.Pointer[grant]

	// writing orders the writes. After one has failed, the record must be read again.
	writing sync.Mutex
	inDoubt bool
}

type grant struct {
	record
	revision uint64
	until    time.Time
}

var errLost = errors.New("has gone to another node")

// acquire waits for a shard's owner to release it, or to stop renewing. An owner that still renews
// in an earlier generation has lost touch with the group, and is fenced off.
func (n *Node) acquire(ctx context.Context, shard int) (*lease, error) {
	var seen observation
	for began := time.Now(); ; {
		asked := time.Now()
		found, revision, err := read[record](ctx, n.buckets, recordKey(shard))
		if err != nil {
			return nil, err
		}
		if revision != seen.revision {
			seen = observation{found, revision, time.Now()}
		}
		gone := found.Holder == "" || asked.Sub(seen.changed) > n.term()
		outranked := found.Generation < n.generation.Load() && found.State != stateLeaving &&
			time.Since(began) > n.settings.SessionTimeout
		if gone || outranked {
			found.Holder, found.Node = rand.Text(), n.Address
			found.Generation, found.State = n.generation.Load(), stateRestoring
			found.Watermarks = nil
			if revision, err = write(ctx, n.buckets, recordKey(shard), found, revision); err == nil {
				l := &lease{node: n, shard: shard, formerExpiry: time.Now()}
				if !gone {
					l.formerExpiry = l.formerExpiry.Add(n.term())
				}
				l.held, l.lose = context.WithCancelCause(context.Background())
				l.known.Store(&grant{found, revision, asked.Add(n.term())})
				return l, nil
			} else if !errors.Is(err, errConflict) {
				return nil, err
			}
		}
		if !sleep(ctx, retryPause/4) {
			return nil, context.Cause(ctx)
		}
	}
}

func (l *lease) record() record { return l.known.Load().record }

// update changes the record, and so renews the lease.
func (l *lease) update(ctx context.Context, change func(*record)) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	for l.held.Err() == nil {
		next := *l.known.Load()
		if l.inDoubt {
			found, revision, err := read[record](ctx, l.node.buckets, recordKey(l.shard))
			if err != nil {
				return err
			}
			if found.Holder != next.Holder {
				l.lose(away(l.shard, errLost))
				break
			}
			next.record, next.revision = found, revision
		}
		change(&next.record)
		next.until = time.Now().Add(l.node.term())
		var err error
		next.revision, err = write(ctx, l.node.buckets, recordKey(l.shard), next.record, next.revision)
		l.inDoubt = err != nil
		if err == nil {
			l.known.Store(&next)
		}
		if !errors.Is(err, errConflict) {
			return err
		}
	}
	return context.Cause(l.held)
}

// renew keeps the lease until ctx ends. The generation stands still once the shard is no longer wanted here.
func (l *lease) renew(ctx, wanted context.Context) {
	for sleep(ctx, l.node.term()/3) && l.held.Err() == nil {
		// A failure shows in the status, and the next renewal tries again.
		_ = l.update(context.WithoutCancel(ctx), func(r *record) {
			generation := l.node.generation.Load()
			if wanted.Err() == nil {
				r.Generation = generation
			} else {
				r.State = stateLeaving
			}
		})
	}
}

// cover must pass before anything that was read up to these offsets leaves the node.
func (l *lease) cover(ctx context.Context, offsets engine.Offsets) error {
	// The bound runs ahead, so that it is seldom written. The next owner reads at most this much more before it serves.
	const headroom = 1 << 18
	known := l.known.Load()
	covered := time.Now().Before(known.until) && l.held.Err() == nil
	for source, partitions := range offsets {
		for partition, offset := range partitions {
			covered = covered && offset <= known.Bound[source][partition]
		}
	}
	if covered {
		return nil
	}
	return l.update(ctx, func(r *record) {
		if offsets == nil {
			return
		}
		bound := engine.Offsets{}
		for source, partitions := range offsets {
			bound[source] = map[int32]int64{}
			for partition, offset := range partitions {
				bound[source][partition] = max(offset+headroom, r.Bound[source][partition])
			}
		}
		r.Bound = bound
	})
}

// release frees the shard. If its snapshot has all that it has shown, the next owner need not catch up first.
func (l *lease) release(saved bool) {
	// Failing that, the lease runs out.
	_ = l.update(context.Background(), func(r *record) {
		r.Holder, r.Node, r.State = "", "", ""
		if saved {
			r.Bound = nil
		}
	})
	l.lose(away(l.shard, errLost))
}
