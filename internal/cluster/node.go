package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/sinks"
)

// Options are what a node is given besides the cube file.
type Options struct {
	Log  *slog.Logger
	Conn *nats.Conn
	// Address tells operators which node this is.
	Address   string
	Publisher *sinks.Publisher
	// Beside, if set, runs for as long as this node publishes a view.
	Beside func(ctx context.Context, view string)
}

// Node is one process of a cluster. It answers for the whole cube, and is safe for concurrent use.
type Node struct {
	Options
	cube     *config.Cube
	settings *config.Cluster
	lock     *flock.Flock
	buckets  *buckets
	// fallbacks names the views that run their fallback plans. It is fixed once the node has joined.
	fallbacks []string
	calls     *calls
	// running ends when the node is to stop, with the fault as its cause if there was one.
	running context.Context
	stop    context.CancelCauseFunc
	workers sync.WaitGroup

	// generation is the consumer group's, as of the last assignment.
	generation atomic.Int32
	views      atomic.Pointer[viewSet]
	// adopting orders the changes to views.
	adopting sync.Mutex

	mu       sync.Mutex
	assigned map[int]*assignment
	// open holds the shards whose engines run here.
	open map[int]*heldShard
	// seen has the shards' records as last read.
	seen     []observation
	counters engine.Counters
	// groupErr is why the node is in no generation of the group.
	groupErr error
}

// assignment is a shard that the group has given to this node, or that the node is still letting go of.
type assignment struct {
	wanted context.Context
	revoke context.CancelFunc
	done   chan struct{}
}

var errClosed = errors.New("the node is shutting down")

// Start returns once the node has joined the cluster, and waits for Kafka and NATS until then. Its shards come later.
func Start(ctx context.Context, cube *config.Cube, options Options) (_ *Node, err error) {
	n := &Node{
		Options: options, cube: cube, settings: cube.Cluster,
		assigned: map[int]*assignment{}, open: map[int]*heldShard{}, seen: make([]observation, cube.Cluster.Shards),
	}
	if err := n.lockData(); err != nil {
		return nil, err
	}
	if exists(filepath.Join(cube.Data, "store")) {
		n.Log.Warn("the data folder holds the store of a single server, which a cluster does not use: "+
			"it has only what Kafka still holds; to carry older records over, see docs/cluster.md", "data", cube.Data)
	}
	n.running, n.stop = context.WithCancelCause(context.Background())
	if err := n.join(ctx); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Node) lockData() error {
	if err := os.MkdirAll(n.cube.Data, 0o750); err != nil {
		return fmt.Errorf("%w; set data in the cube file to a folder that can be written", err)
	}
	n.lock = flock.New(filepath.Join(n.cube.Data, "node.lock"))
	locked, err := n.lock.TryLock()
	if err == nil && !locked {
		err = fmt.Errorf("another graphcube is using %s; give each node a data folder of its own, as in data: ${DATA}",
			n.cube.Data)
	}
	return err
}

func (n *Node) join(ctx context.Context) (err error) {
	if n.calls, err = newCalls(n.Conn, n.cube.NATS.Prefix+".v1.cluster."+n.settings.Name); err != nil {
		return err
	}
	for outage := n.outage("the node waits for JetStream"); ; {
		if n.buckets, err = openBuckets(ctx, n.Conn, n.settings); err == nil {
			err = n.settleFallbacks(ctx)
		}
		if err == nil {
			_, err = n.refreshViews(ctx)
		}
		if err == nil {
			break
		}
		outage.report(err)
		if isFatal(err) || !sleep(ctx, retryPause) {
			return err
		}
	}
	joined, err := n.joinGroup()
	if err != nil {
		return err
	}
	n.workers.Go(n.watchBuckets)
	select {
	case <-joined:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// assign starts and stops shards. Those that stay go on through a rebalance untouched.
func (n *Node) assign(generation int32, shards []int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for index, a := range n.assigned {
		if !slices.Contains(shards, index) {
			a.revoke()
		}
	}
	n.generation.Store(generation)
	for _, index := range shards {
		previous := n.assigned[index]
		if previous != nil && previous.wanted.Err() == nil {
			continue
		}
		next := &assignment{done: make(chan struct{})}
		next.wanted, next.revoke = context.WithCancel(n.running)
		n.assigned[index] = next
		n.workers.Go(func() {
			defer close(next.done)
			if previous != nil {
				<-previous.done
			}
			n.keep(next.wanted, index)
		})
	}
}

// keep holds a shard for as long as it is wanted here, and takes it again if it is lost.
func (n *Node) keep(wanted context.Context, index int) {
	outage := n.outage("cannot hold a shard; retrying", "shard", index)
	for ; wanted.Err() == nil; sleep(wanted, retryPause) {
		err := n.hold(wanted, index)
		if isFatal(err) {
			n.stop(fmt.Errorf("shard %d: %w", index, err))
		} else if wanted.Err() == nil {
			outage.report(err)
		}
	}
}

// heldShards lists the shards that are open here, in order.
func (n *Node) heldShards() (open []*heldShard) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, index := range slices.Sorted(maps.Keys(n.open)) {
		open = append(open, n.open[index])
	}
	return open
}

// term is how long a lease holds after it was renewed.
func (n *Node) term() time.Duration { return 3 * n.settings.SessionTimeout / 10 }

// Done is closed when the node has stopped: on a fault, which Close then returns, or on Close.
func (n *Node) Done() <-chan struct{} { return n.running.Done() }

// Stop leaves the group, and begins to hand the shards over. Close must follow.
func (n *Node) Stop() { n.stop(errClosed) }

// Close returns once each shard has saved its last snapshot, or has given up on that.
func (n *Node) Close() error {
	n.Stop()
	n.workers.Wait()
	if n.calls != nil {
		n.calls.close()
	}
	fault := context.Cause(n.running)
	if errors.Is(fault, errClosed) {
		fault = nil
	}
	return errors.Join(fault, n.lock.Close())
}
