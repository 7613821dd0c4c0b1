package mirror

import (
	"context"
	"fmt"
	"iter"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
	"github.com/graphcube/graphcube/sinks"
)

const topic = "rows"

var columns = []graphoid.Column{{Name: "city", Key: true}, {Name: "calls"}}

func eventually(t *testing.T, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); check() != nil; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			must.Do(t, check())
		}
	}
}

// rig is a broker, and a view of calls by city that the test changes.
type rig struct {
	*Mirror
	t       *testing.T
	cluster *kfake.Cluster
	client  *kgo.Client
	admin   *kadm.Client
	stop    func()

	viewMu  sync.Mutex
	view    map[string]string
	epoch   uint64
	changed chan struct{}
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	cluster, err := kfake.NewCluster(kfake.NumBrokers(2), kfake.DefaultNumPartitions(3))
	must.Do(t, err)
	t.Cleanup(cluster.Close)
	client, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.MetadataMinAge(10*time.Millisecond))
	must.Do(t, err)
	t.Cleanup(client.Close)
	return &rig{t: t, cluster: cluster, client: client, admin: kadm.NewClient(client), changed: make(chan struct{}, 1)}
}

// start runs a new mirror, which knows nothing of the last.
func (r *rig) start() { r.startWith(r.watch) }

func (r *rig) startWith(watch func(context.Context) iter.Seq2[sinks.Event, error]) {
	m := r.newMirror(watch)
	ctx, cancel := context.WithCancel(r.t.Context())
	var running sync.WaitGroup
	running.Go(func() { m.Run(ctx) })
	r.Mirror, r.stop = m, func() { cancel(); running.Wait() }
	r.t.Cleanup(r.stop)
}

// set gives the view new rows, written as city=calls.
func (r *rig) set(rows ...string) {
	r.viewMu.Lock()
	defer r.viewMu.Unlock()
	r.view, r.epoch = map[string]string{}, r.epoch+1
	for _, row := range rows {
		city, calls, _ := strings.Cut(row, "=")
		r.view[city] = calls
	}
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

func (r *rig) watch(ctx context.Context) iter.Seq2[sinks.Event, error] {
	return func(yield func(sinks.Event, error) bool) {
		for sent := map[string]string{}; ctx.Err() == nil; {
			r.viewMu.Lock()
			view, epoch := r.view, r.epoch
			r.viewMu.Unlock()
			var events []sinks.Event
			for city, calls := range view {
				if sent[city] != calls {
					events = append(events, rowEvent(sinks.OpUpsert, city, calls))
				}
			}
			for city := range sent {
				if view[city] == "" {
					events = append(events, rowEvent(sinks.OpDelete, city, "null"))
				}
			}
			for _, event := range append(events, sinks.Event{Op: sinks.OpProgress, Columns: columns, Epoch: epoch}) {
				if !yield(event, nil) {
					return
				}
			}
			select {
			case <-r.changed:
				sent = view
			case <-ctx.Done():
			}
		}
	}
}

func rowEvent(op sinks.Op, city, calls string) sinks.Event {
	event := sinks.Event{Op: op, Columns: columns, Row: sinktest.Row(`"`+city+`"|`+calls, 1)}
	if op == sinks.OpDelete {
		event.Row.Copies = 0
	}
	return event
}

// held reads the topic with another client. A key that has a value in two partitions is an error.
func (r *rig) held() (map[string]string, error) {
	ctx, cancel := context.WithTimeout(r.t.Context(), 5*time.Second)
	defer cancel()
	reader, err := kgo.NewClient(kgo.SeedBrokers(r.cluster.ListenAddrs()...),
		kgo.ConsumeTopics(topic), kgo.FetchMaxWait(20*time.Millisecond))
	must.Do(r.t, err)
	defer reader.Close()
	unread, last := map[int32]int64{}, map[place][]byte{}
	for _, partition := range r.cluster.PartitionInfos(topic) {
		if partition.HighWatermark > partition.LogStartOffset {
			unread[partition.Partition] = partition.HighWatermark
		}
	}
	for len(unread) > 0 && ctx.Err() == nil {
		reader.PollFetches(ctx).EachRecord(func(record *kgo.Record) {
			if last[place{record.Partition, string(record.Key)}] = record.Value; record.Offset+1 >= unread[record.Partition] {
				delete(unread, record.Partition)
			}
		})
	}
	rows := map[string]string{}
	for at, value := range last {
		if value != nil && rows[at.key] != "" {
			return nil, fmt.Errorf("%s is in two partitions", at.key)
		} else if value != nil {
			rows[at.key] = string(value)
		}
	}
	return rows, ctx.Err()
}

// awaitEqual waits until the mirror says that it has reached the view, and the topic agrees.
func (r *rig) awaitEqual() {
	r.t.Helper()
	want := map[string]string{}
	for city, calls := range r.view {
		want[fmt.Sprintf(`{"city":%q}`, city)] = fmt.Sprintf(`{"city":%q,"calls":%s}`, city, calls)
	}
	eventually(r.t, func() error {
		if status := r.Status(); status.State != StateLive || status.Epoch != r.epoch {
			return fmt.Errorf("the status is %+v", status)
		}
		if got, err := r.held(); err != nil || !maps.Equal(got, want) {
			return fmt.Errorf("the topic holds %.2000s, not %v: %w", fmt.Sprint(got), want, err)
		}
		return nil
	})
}

func (r *rig) awaitError(words string) {
	r.t.Helper()
	eventually(r.t, func() error {
		if status := r.Status(); status.State != StateRetrying || !strings.Contains(status.Error, words) {
			return fmt.Errorf("the status is %+v, and lacks %q", status, words)
		}
		return nil
	})
}

func (r *rig) produce(key, value string) {
	must.Do(r.t,
		r.client.ProduceSync(r.t.Context(), &kgo.Record{Topic: topic, Key: []byte(key), Value: []byte(value)}).FirstErr())
}

func cities(from, until, calls int) (rows []string) {
	for i := from; i < until; i++ {
		rows = append(rows, fmt.Sprintf("c%d=%d", i, calls))
	}
	return rows
}

func (r *rig) newMirror(watch func(context.Context) iter.Seq2[sinks.Event, error]) *Mirror {
	m := New(Settings{
		View: "by_city", Topic: topic, Kafka: ingest.Kafka{Brokers: r.cluster.ListenAddrs()},
		Watch: watch, Scratch: r.t.TempDir(), Log: slog.New(slog.DiscardHandler),
	})
	m.pace, m.compareBytes = 20*time.Millisecond, 4000
	return m
}
