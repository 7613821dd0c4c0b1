package cluster

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/store"
)

// increment is one object of a snapshot. The first has the whole store, and each later one what has changed since.
type increment struct {
	// An ID is unique, while an object's name is used again.
	ID     string `json:"id"`
	Object string `json:"object"`
	Bytes  uint64 `json:"bytes"`
	// Level counts how often its changes have been folded with others.
	Level int `json:"level"`
}

// receipt, in a shard's folder, says which increment the store there has been at, and after how many writes.
type receipt struct {
	Increment string `json:"increment"`
	Writes    uint64 `json:"writes"`
}

const receiptFile = "SNAPSHOT"

func (n *Node) dirOf(shard int) string {
	return filepath.Join(n.cube.Data, "cluster-"+n.settings.Name, fmt.Sprintf("shard-%d-of-%d", shard, n.settings.Shards))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// readReceipt gives the zero one for any fault, which costs at most a restore.
func readReceipt(dir string) (r receipt) {
	data, err := os.ReadFile(filepath.Join(dir, receiptFile))
	if err != nil || json.Unmarshal(data, &r) != nil {
		return receipt{}
	}
	return r
}

func (r receipt) write(dir string) error {
	data, err := json.Marshal(r)
	return errors.Join(err, os.WriteFile(filepath.Join(dir, receiptFile), data, 0o600))
}

// outdated reports whether the store in dir may lack something that a snapshot has.
func outdated(dir string, snapshot []increment) bool {
	return len(snapshot) > 0 && readReceipt(dir).Increment != snapshot[len(snapshot)-1].ID
}

// snapshots copies one shard's store to and from the object store.
type snapshots struct {
	*lease
	dir string

	// saving guards the rest.
	saving sync.Mutex
	log    engine.Log
	// marks has the store's moment at each increment, by ID, where this run knows it.
	marks map[string]store.Mark
}

// restore leaves a folder as it is if that is no older than the snapshot.
func (s *snapshots) restore(ctx context.Context) error {
	snapshot := s.record().Snapshot
	if !outdated(s.dir, snapshot) {
		return nil
	}
	if err := os.RemoveAll(s.dir); err != nil {
		return fatal{err}
	}
	draft, err := store.NewDraft(s.dir)
	if err != nil {
		return fatal{err}
	}
	writes, err := draft.Assemble(ctx, len(snapshot), func(i int) (io.ReadCloser, error) {
		object, err := s.node.buckets.objects.Get(withFarDeadline(ctx), snapshot[i].Object)
		if err != nil {
			return nil, err
		}
		return interruptible(ctx, object), nil
	}, s.node.Log)
	if err != nil {
		return errors.Join(fmt.Errorf("cannot restore the snapshot: %w", err), draft.Discard())
	}
	if err := draft.Publish(); err != nil {
		return fatal{err}
	}
	return receipt{snapshot[len(snapshot)-1].ID, writes}.write(s.dir)
}

// interruptible ends a read when ctx ends. The object store's own waits for its deadline, and blocks Close.
func interruptible(ctx context.Context, object io.ReadCloser) io.ReadCloser {
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := io.Copy(writer, object)
		writer.CloseWithError(errors.Join(err, object.Close()))
	}()
	return reader
}

// withFarDeadline is needed since the object store allows only a few seconds to a context without a deadline.
func withFarDeadline(ctx context.Context) context.Context {
	far, cancel := context.WithTimeout(ctx, 24*time.Hour)
	context.AfterFunc(far, cancel)
	return far
}

// follow starts on a shard that has just been opened. If its store is still the snapshot, increments go on from there.
func (s *snapshots) follow(shard *engine.Shard) {
	s.log, s.marks = shard.Log(), map[string]store.Mark{}
	r := readReceipt(s.dir)
	if r.Writes == shard.Opened.Writes {
		s.marks[r.Increment] = shard.Opened
	}
}

// keepSaving saves at the cluster's pace, or slower if that would take over a tenth of the time.
func (s *snapshots) keepSaving(ctx context.Context) {
	outage := s.node.outage("cannot save a shard's snapshot; retrying", "shard", s.shard)
	needsSweep, every := true, s.node.settings.SnapshotEvery
	for took := time.Duration(0); sleep(ctx, max(every, min(9*took, 6*every))); {
		if needsSweep {
			needsSweep = s.sweep(ctx) != nil
		}
		began := time.Now()
		err := s.save(ctx)
		took, needsSweep = time.Since(began), needsSweep || err != nil
		if ctx.Err() == nil {
			outage.report(err)
		}
	}
}

// plan says how many of a snapshot's increments stay, and the level of the one that replaces the rest.
// Folding eight of a level into one keeps them few, and starting afresh bounds what is outdated in them.
func (s *snapshots) plan(snapshot []increment) (keep, level int) {
	const fold, most, smallBytes = 8, 128, 1 << 20
	marked := func(count int) bool {
		_, known := s.marks[snapshot[count-1].ID]
		return known
	}
	keep = len(snapshot)
	if keep == 0 || keep >= most || !marked(keep) {
		return 0, 0
	}
	later := uint64(0)
	for _, inc := range snapshot[1:] {
		later += inc.Bytes
	}
	if later > 2*snapshot[0].Bytes+smallBytes {
		return 0, 0
	}
	otherLevel := func(inc increment) bool { return inc.Level != level }
	for keep >= fold && marked(keep-fold+1) && !slices.ContainsFunc(snapshot[keep-fold+1:keep], otherLevel) {
		keep, level = keep-fold+1, level+1
	}
	return keep, level
}

// save returns once the snapshot has all that the store had at the call.
func (s *snapshots) save(ctx context.Context) error {
	s.saving.Lock()
	defer s.saving.Unlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// This also settles whether a write that failed went through, so that no object in use is written over.
	began, current := time.Now(), false
	err := s.update(ctx, func(r *record) {
		if len(r.Snapshot) > 0 {
			mark, known := s.marks[r.Snapshot[len(r.Snapshot)-1].ID]
			current = known && mark.Writes == s.log.Writes()
			if current {
				r.Saved = began
			}
		}
	})
	if err != nil || current {
		return err
	}
	was := s.record().Snapshot
	keep, level := s.plan(was)
	next, since := increment{ID: rand.Text(), Object: s.freeName(was), Level: level}, store.Mark{}
	if keep > 0 {
		since = s.marks[was[keep-1].ID]
	}
	if s.marks[next.ID], next.Bytes, err = s.upload(ctx, next.Object, since); err != nil {
		delete(s.marks, next.ID)
		return err
	}
	if err := s.update(ctx, func(r *record) { r.Snapshot, r.Saved = append(was[:keep:keep], next), began }); err != nil {
		return err
	}
	err = (receipt{next.ID, s.marks[next.ID].Writes}).write(s.dir)
	if keep == 0 {
		s.log.Forget(s.marks[next.ID])
	}
	for _, replaced := range was[keep:] {
		delete(s.marks, replaced.ID)
		err = errors.Join(err, s.node.buckets.objects.Delete(ctx, replaced.Object))
	}
	return err
}

// freeName uses names again, since a deleted object leaves a marker for good. No other holder uses them.
func (s *snapshots) freeName(snapshot []increment) string {
	for slot := 0; ; slot++ {
		name := fmt.Sprintf("%d/%s/%d", s.shard, s.record().Holder, slot)
		if !slices.ContainsFunc(snapshot, func(inc increment) bool { return inc.Object == name }) {
			return name
		}
	}
}

func (s *snapshots) upload(
	ctx context.Context, name string, since store.Mark,
) (reached store.Mark, bytes uint64, err error) {
	from, to := io.Pipe()
	var writing sync.WaitGroup
	var unread error
	writing.Go(func() {
		reached, unread = s.log.Increment(ctx, to, since)
		to.CloseWithError(unread)
	})
	info, err := s.node.buckets.objects.Put(withFarDeadline(ctx), jetstream.ObjectMeta{Name: name},
		&pacedReader{from, s.node})
	from.CloseWithError(io.ErrClosedPipe)
	writing.Wait()
	// The object store takes an early end of file for the whole, so its own error is not enough.
	if unread != nil && !errors.Is(unread, io.ErrClosedPipe) {
		return reached, 0, fmt.Errorf("cannot read the shard's store: %w", unread)
	}
	if err != nil {
		return reached, 0, fmt.Errorf("%w; check JetStream's room for files", err)
	}
	return reached, info.Size, nil
}

// pacedReader waits until NATS has taken each chunk. Without it, the object store would
// queue hundreds of megabytes ahead of the lease's next write.
type pacedReader struct {
	io.Reader
	node *Node
}

func (r *pacedReader) Read(chunk []byte) (int, error) {
	if err := r.node.Conn.FlushTimeout(bucketTimeout); err != nil {
		return 0, err
	}
	n, err := io.ReadFull(r.Reader, chunk)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return n, err
}

// sweep deletes the shard's objects that a crash or a failed write has left behind.
func (s *snapshots) sweep(ctx context.Context) error {
	s.saving.Lock()
	defer s.saving.Unlock()
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	objects, err := s.node.buckets.objects.List(ctx)
	if errors.Is(err, jetstream.ErrNoObjectsFound) {
		return nil
	}
	// Holding the lease after the listing shows that none of them is a later owner's.
	if err == nil {
		err = s.update(ctx, func(*record) {})
	}
	for _, object := range objects {
		used := slices.ContainsFunc(s.record().Snapshot, func(inc increment) bool { return inc.Object == object.Name })
		if err == nil && !used && strings.HasPrefix(object.Name, fmt.Sprint(s.shard, "/")) {
			err = s.node.buckets.objects.Delete(ctx, object.Name)
		}
	}
	return err
}
