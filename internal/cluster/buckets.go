package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/internal/config"
)

// formatVersion is that of the values in the buckets and of the snapshots, which docs/format.md describes.
const formatVersion = 2

const (
	layoutKey = "layout"
	viewsKey  = "views"
	// bucketTimeout bounds one read or write of a key.
	bucketTimeout = 5 * time.Second
)

// buckets are what a cluster keeps in JetStream.
type buckets struct {
	conn    *nats.Conn
	keys    jetstream.KeyValue
	objects jetstream.ObjectStore
}

// layout is fixed by the first node of a cluster.
type layout struct {
	Format int `json:"format"`
	Shards int `json:"shards"`
}

var errNoNATS = fmt.Errorf("%w: NATS is not connected; check that it runs at nats.url", ErrAway)

// openBuckets makes those that are missing, and leaves the others as their operator has set them up.
func openBuckets(ctx context.Context, conn *nats.Conn, settings *config.Cluster) (*buckets, error) {
	if !conn.IsConnected() {
		return nil, errNoNATS
	}
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, bucketTimeout)
	defer cancel()
	b, name := &buckets{conn: conn}, "graphcube_"+settings.Name
	b.keys, err = js.KeyValue(ctx, name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		b.keys, err = js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: name, Replicas: settings.Replicas})
	}
	if err == nil {
		b.objects, err = js.ObjectStore(ctx, name)
		if errors.Is(err, jetstream.ErrBucketNotFound) {
			b.objects, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: name, Replicas: settings.Replicas})
		}
	}
	if err != nil {
		return nil, fmt.Errorf(
			"cannot open the buckets %s: %w; check that NATS has JetStream with file storage, and cluster.replicas servers",
			name, err)
	}
	found, revision, err := read[layout](ctx, b, layoutKey)
	switch {
	case err != nil:
	case revision == 0:
		_, err = write(ctx, b, layoutKey, layout{formatVersion, settings.Shards}, 0)
	case found.Format < 1 || found.Format > formatVersion:
		err = fatalf("the cluster %s has format %d, and this graphcube reads format %d; "+
			"run the release that wrote it, or a later one", settings.Name, found.Format, formatVersion)
	case found.Shards != settings.Shards:
		err = fatalf("the cluster %s has %d shards, not %d, and that cannot change; "+
			"set cluster.shards back, or start another cluster under a new name", settings.Name, found.Shards, settings.Shards)
	case found.Format < formatVersion:
		// A node of an earlier release must not join again, as it cannot restore what this one saves.
		_, err = write(ctx, b, layoutKey, layout{formatVersion, settings.Shards}, revision)
	}
	return b, err
}

// read gives the revision 0 for a key that is absent.
func read[T any](ctx context.Context, b *buckets, key string) (value T, revision uint64, err error) {
	if !b.conn.IsConnected() {
		return value, 0, errNoNATS
	}
	ctx, cancel := context.WithTimeout(ctx, bucketTimeout)
	defer cancel()
	entry, err := b.keys.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return value, 0, nil
	} else if err != nil {
		return value, 0, fmt.Errorf("%w: cannot read %s from JetStream: %w", ErrAway, key, err)
	}
	if err := json.Unmarshal(entry.Value(), &value); err != nil {
		return value, 0, fatalf("the key %s of the bucket %s is not graphcube's: %w; give the cluster another name",
			key, b.keys.Bucket(), err)
	}
	return value, entry.Revision(), nil
}

// errConflict is wrapped by the error of a write whose key has changed since it was read.
var errConflict = jetstream.ErrKeyExists

// write sets a key if it is still at a revision. After any error but errConflict, the write may have gone through.
func write[T any](ctx context.Context, b *buckets, key string, value T, revision uint64) (uint64, error) {
	if !b.conn.IsConnected() {
		return 0, errNoNATS
	}
	data, err := json.Marshal(value)
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, bucketTimeout)
	defer cancel()
	if revision == 0 {
		revision, err = b.keys.Create(ctx, key, data)
	} else {
		revision, err = b.keys.Update(ctx, key, data, revision)
	}
	if err != nil {
		return 0, fmt.Errorf("%w: cannot write %s to JetStream: %w", ErrAway, key, err)
	}
	return revision, nil
}

// observation is a shard's record as a node last read it.
type observation struct {
	record
	revision uint64
	// changed is when this node first saw that revision.
	changed time.Time
}

// watchBuckets polls, since a poll has no state that a restart of NATS could break.
func (n *Node) watchBuckets() {
	for outage := n.outage("cannot read the cluster's buckets; retrying"); ; {
		_, err := n.refreshViews(n.running)
		if err == nil {
			err = n.restoreFallbacks(n.running)
		}
		for index := 0; index < n.settings.Shards && err == nil; index++ {
			err = n.observe(n.running, index)
		}
		if n.running.Err() != nil {
			return
		}
		outage.report(err)
		if err != nil {
			// NATS may have restarted without the buckets.
			_, err = openBuckets(n.running, n.Conn, n.settings)
		}
		if isFatal(err) {
			n.stop(err)
		}
		sleep(n.running, min(n.term()/3, 500*time.Millisecond))
	}
}

// observe reads a shard's record, and deletes this node's copy of the shard if it is unused and outdated.
func (n *Node) observe(ctx context.Context, index int) error {
	found, revision, err := read[record](ctx, n.buckets, recordKey(index))
	if err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.seen[index].revision != revision {
		n.seen[index] = observation{found, revision, time.Now()}
	}
	if a := n.assigned[index]; a != nil {
		select {
		case <-a.done:
		default:
			return nil
		}
	}
	dir := n.dirOf(index)
	if exists(dir) && outdated(dir, found.Snapshot) {
		return os.RemoveAll(dir)
	}
	return nil
}
