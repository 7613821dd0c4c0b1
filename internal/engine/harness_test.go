package engine

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks"
)

var (
	seedCount = flag.Uint64("seeds", 0, "how many seeds each property test runs, in place of its own number")
	firstSeed = flag.Uint64("seed", 1, "the first seed")
)

func eachSeed(t *testing.T, count uint64, test func(t *testing.T, seed uint64)) {
	t.Helper()
	if *seedCount > 0 {
		count = *seedCount
	} else if testing.Short() {
		count = 2
	}
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			test(t, seed)
		})
	}
}

func linesOf(t testing.TB, result *graphoid.Result) []string {
	t.Helper()
	var out bytes.Buffer
	must.Do(t, sinks.WriteRows(&out, sinks.FormatJSON, result))
	return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' })
}

// rig is an engine that a test can feed, stop and start again.
type rig struct {
	t   *testing.T
	ctx context.Context
	*Engine
	dir, text string
	broker    *devkafka.Broker
	client    *ingest.Client
	producers map[string]*ingest.Producer
	// checkpointEvery is an hour unless set, so that only Close checkpoints.
	checkpointEvery time.Duration
	faults          store.Faults
	paused          bool
	// viewMemory, if set, is small enough to have views and keys paged. Members are then compacted at every chance.
	viewMemory int64
	// firstKeys, if set, is few enough to have keys forgotten.
	firstKeys int64
	// scanRows, if set, is few enough to have views fall behind.
	scanRows int
	// sweepEvery, if set, has symbols freed all the time.
	sweepEvery time.Duration
	idleAfter  string

	feedsMu sync.Mutex
	feeds   map[string]*subscriber
}

func newRig(t *testing.T, text string) *rig {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	r := &rig{
		t:               t,
		ctx:             ctx,
		dir:             t.TempDir(),
		text:            text,
		checkpointEvery: time.Hour,
		producers:       map[string]*ingest.Producer{},
	}
	if strings.Contains(text, "topic:") {
		r.broker = must.Get(devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0"}))(t)
		r.client = ingest.NewClient(ingest.Kafka{Brokers: []string{r.broker.Addr()}}, nil)
		t.Cleanup(r.broker.Close)
		t.Cleanup(r.client.Close)
	}
	t.Cleanup(r.close)
	return r
}

func (r *rig) write(name string, lines ...string) {
	must.Do(r.t, os.WriteFile(filepath.Join(r.dir, name), []byte(strings.Join(lines, "\n")+"\n"), 0o600))
}

func (r *rig) createTopic(name string, partitions int) {
	must.Do(r.t, r.client.CreateTopic(r.ctx, name, partitions))
	producer := must.Get(r.client.NewProducer(r.ctx, name, "none"))(r.t)
	r.producers[name] = producer
	r.t.Cleanup(func() { must.Do(r.t, producer.Close()) })
}

func (r *rig) send(topic string, partition int32, values ...string) {
	var messages []ingest.Message
	for _, value := range values {
		messages = append(messages, ingest.Message{Value: []byte(value), Partition: &partition})
	}
	must.Do(r.t, r.producers[topic].Send(r.ctx, messages...))
}

func (r *rig) tryOpen() (err error) {
	text := r.text
	if r.broker != nil {
		text += fmt.Sprintf("kafka: {brokers: [%q], idle_after: %s}\n", r.broker.Addr(), cmp.Or(r.idleAfter, "300ms"))
	}
	cube := must.Get(config.Parse([]byte(text), filepath.Join(r.dir, "cube.yaml")))(r.t)
	cube.Limits.ViewMemoryBytes = cmp.Or(r.viewMemory, cube.Limits.ViewMemoryBytes)
	r.feedsMu.Lock()
	r.feeds = map[string]*subscriber{}
	r.feedsMu.Unlock()
	r.Engine, err = Open(r.ctx, cube, Options{
		Log: slog.New(slog.DiscardHandler), CheckpointEvery: r.checkpointEvery, Publish: r.publish, Paused: r.paused,
		faults: r.faults, firstKeys: r.firstKeys, scanRows: r.scanRows, compactEagerly: r.viewMemory != 0,
		sweepEvery: r.sweepEvery,
	})
	return err
}

func (r *rig) open() {
	r.t.Helper()
	must.Do(r.t, r.tryOpen())
}

func (r *rig) catchUp() {
	r.t.Helper()
	must.Do(r.t, r.CatchUp(r.ctx, time.Minute))
}

func (r *rig) close() {
	if r.Engine != nil {
		must.Do(r.t, r.Close())
		r.Engine = nil
	}
}

// crash stops the engine without its last checkpoints.
func (r *rig) crash() {
	crashed := errors.New("crashed")
	r.env.Stop(crashed)
	if err := r.Close(); !errors.Is(err, crashed) {
		r.t.Fatalf("Close returned %v, want the crash", err)
	}
	r.Engine = nil
}

func (r *rig) rows(query string) []string {
	r.t.Helper()
	return linesOf(r.t, must.Get(r.Query(r.ctx, query, false))(r.t).Result)
}

func (r *rig) wantRows(query string, want ...string) {
	r.t.Helper()
	if got := r.rows(query); !slices.Equal(got, want) {
		r.t.Fatalf("%s gives\n%s\nwant\n%s", query, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// eventually waits for what no event announces.
func (r *rig) eventually(what string, holds func() bool) {
	r.t.Helper()
	for !holds() {
		select {
		case <-r.ctx.Done():
			r.t.Fatalf("gave up waiting until %s", what)
		case <-time.After(2 * time.Millisecond):
		}
	}
}

// subscriber keeps a copy of a view from its snapshot and changes alone.
type subscriber struct {
	feed sinks.Feed
	rows map[string]graphoid.Row
	last *graphoid.Result
}

func (r *rig) publish(ctx context.Context, view string, feed sinks.Feed, _ time.Duration) error {
	r.feedsMu.Lock()
	r.feeds[view] = &subscriber{feed: feed}
	r.feedsMu.Unlock()
	<-ctx.Done()
	return nil
}

func (r *rig) subscriber(name string) (s *subscriber) {
	r.t.Helper()
	r.eventually("the view is published", func() bool {
		r.feedsMu.Lock()
		defer r.feedsMu.Unlock()
		current, _ := r.views.Named(name)
		s = r.feeds[name]
		return s != nil && s.feed.(*pacedFeed).View == current.Cells
	})
	return s
}

// pull takes the changes, after a new snapshot if it is asked to or must, and returns how many rows came.
func (s *subscriber) pull(t *testing.T, snapshot bool) (rows int) {
	t.Helper()
	seen := map[string]bool{}
	for snapshot = snapshot || s.rows == nil; ; {
		read := s.feed.Changes
		if snapshot {
			read = s.feed.Snapshot
		}
		// A paged view's snapshot holds up sweeps until it ends.
		ctx, end := context.WithCancel(t.Context())
		defer end()
		result, err := read(ctx)
		if errors.Is(err, graphoid.ErrStartAgain) {
			snapshot = true
			continue
		}
		must.Do(t, err)
		if s.last = result; snapshot {
			s.rows = map[string]graphoid.Row{}
		}
		// The snapshot of a paged view is as of its last change.
		if rows += s.apply(t, seen); !result.Partial && result.Err == nil {
			return rows
		} else if snapshot {
			must.Do(t, result.Err())
			snapshot, seen = false, map[string]bool{}
		}
	}
}

func (s *subscriber) apply(t *testing.T, seen map[string]bool) (rows int) {
	t.Helper()
	for row := range s.last.Rows {
		rows++
		kept, key := graphoid.Row{Copies: row.Copies}, ""
		for i, cell := range row.Cells {
			if kept.Cells = append(kept.Cells, slices.Clone(cell)); s.last.Columns[i].Key {
				key += string(cell) + ","
			}
		}
		if seen[key] {
			t.Fatalf("the key %s comes twice", key)
		}
		if seen[key], s.rows[key] = true, kept; row.Copies == 0 {
			delete(s.rows, key)
		}
	}
	return rows
}

func (s *subscriber) lines(t *testing.T) []string {
	t.Helper()
	copied := *s.last
	copied.Rows = func(yield func(graphoid.Row) bool) {
		for _, row := range s.rows {
			if !yield(row) {
				return
			}
		}
	}
	return slices.Sorted(slices.Values(linesOf(t, &copied)))
}
