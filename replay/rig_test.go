package replay

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks"
)

func wantWords[T any](t *testing.T, got T, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(fmt.Sprint(got), word) {
			t.Fatalf("got %v, want %q in it", got, word)
		}
	}
}

func wantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func linesOf(t testing.TB, result *graphoid.Result) []string {
	t.Helper()
	var out bytes.Buffer
	must.Do(t, sinks.WriteRows(&out, sinks.FormatJSON, result))
	return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' })
}

// rig is a folder with cube files and data directories, and a broker.
type rig struct {
	t      *testing.T
	ctx    context.Context
	dir    string
	broker *devkafka.Broker
	client *ingest.Client
}

func newRig(t *testing.T) *rig {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	r := &rig{
		t:      t,
		ctx:    ctx,
		dir:    t.TempDir(),
		broker: must.Get(devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0"}))(t),
	}
	r.client = ingest.NewClient(ingest.Kafka{Brokers: []string{r.broker.Addr()}}, nil)
	t.Cleanup(func() {
		cancel()
		r.client.Close()
		r.broker.Close()
	})
	return r
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) write(name, text string) string {
	must.Do(r.t, os.WriteFile(r.path(name), []byte(text), 0o600))
	return r.path(name)
}

// cube writes a cube file, whose data directory bears the same name.
func (r *rig) cube(name, text string) string {
	return r.write(name+".yaml",
		fmt.Sprintf("%sdata: %s\nkafka: {brokers: [%q], idle_after: 50ms}\n", text, name, r.broker.Addr()))
}

func (r *rig) produce(topic string, partitions int, messages ...ingest.Message) {
	must.Do(r.t, r.client.CreateTopic(r.ctx, topic, partitions))
	producer := must.Get(r.client.NewProducer(r.ctx, topic, "none"))(r.t)
	must.Do(r.t, producer.Send(r.ctx, messages...))
	must.Do(r.t, producer.Close())
}

func (r *rig) sendCalls(values ...string) {
	var messages []ingest.Message
	for _, value := range values {
		messages = append(messages, ingest.Message{Value: []byte(value)})
	}
	r.produce("calls", 1, messages...)
}

// serve runs an engine for as long as use takes. A paused one shows just what is stored.
func (r *rig) serve(cubeFile string, paused bool, use func(*engine.Engine)) {
	r.t.Helper()
	options := engine.Options{Log: slog.New(slog.DiscardHandler), Paused: paused, CheckpointEvery: 20 * time.Millisecond}
	e := must.Get(engine.Open(r.ctx, must.Get(config.Load(cubeFile))(r.t), options))(r.t)
	defer func() { must.Do(r.t, e.Close()) }()
	use(e)
}

func (r *rig) catchUp(e *engine.Engine) uint64 {
	r.t.Helper()
	must.Do(r.t, e.CatchUp(r.ctx, time.Minute))
	return e.Status(false).Epoch
}

func (r *rig) runToEnd(cubeFile string) {
	r.t.Helper()
	r.serve(cubeFile, false, func(e *engine.Engine) { r.catchUp(e) })
}

func (r *rig) rows(e *engine.Engine, query string) []string {
	r.t.Helper()
	return linesOf(r.t, must.Get(e.Query(r.ctx, query, false))(r.t).Result)
}

func (r *rig) read(cubeFile string, use func(*Store)) {
	r.t.Helper()
	s := must.Get(Open(cubeFile, "", nil))(r.t)
	defer func() { must.Do(r.t, s.Close()) }()
	use(s)
}

// backup is that of the stopped store "data".
func (r *rig) backup() []byte {
	r.t.Helper()
	stream := must.Get(Backup(r.ctx, r.path("data"), nil))(r.t)
	defer func() { must.Do(r.t, stream.Close()) }()
	return must.Get(io.ReadAll(stream))(r.t)
}

func (r *rig) verify(s *Store) (verdicts []Verdict, differences []string) {
	r.t.Helper()
	verdicts = must.Get(s.Verify(r.ctx, nil, nil, func(view string, d Difference) error {
		differences = append(differences, view+" "+describe(d))
		return nil
	}))(r.t)
	return verdicts, differences
}

func describe(d Difference) string {
	return fmt.Sprintf("%s %s %s %s %s", d.Change, d.Key, d.Column, d.Before, d.After)
}

func (r *rig) wantAllVerified(s *Store, views int) {
	r.t.Helper()
	verdicts, differences := r.verify(s)
	if len(verdicts) != views || differences != nil ||
		slices.ContainsFunc(verdicts, func(v Verdict) bool { return !v.Compared || v.Unchecked != "" }) {
		r.t.Fatalf("want %d views verified, got %+v\n%s", views, verdicts, strings.Join(differences, "\n"))
	}
}

func (r *rig) wantAbsent(name string) {
	r.t.Helper()
	if _, err := os.Stat(r.path(name)); err == nil {
		r.t.Fatalf("%s was left behind", name)
	}
}

const callsCube = `
dimensions:
  Phone: {hierarchies: [[city]]}
edges:
  Call: {from: {caller: Phone}, time: start, key: id, measures: [duration]}
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, topic: calls}
views:
  by_city: Call | by Phone.city | aggregate calls = count(), seconds = sum(duration)
  daily: Call | by Time.day | aggregate calls = count()
`

func call(id int, caller, start string, duration int) string {
	return fmt.Sprintf(`{"id":%d,"caller":%q,"start":%q,"duration":%d,"network":"4G"}`, id, caller, start, duration)
}

// newCalls stores three calls, and returns the cube file of the stopped store "data".
func newCalls(t *testing.T) (*rig, string) {
	t.Helper()
	r := newRig(t)
	r.write("phones.csv", "id,city,operator\na,Salta,Claro\nb,Jujuy,Claro\n")
	r.sendCalls(
		call(1, "a", "2016-10-10T01:00:00Z", 7),
		call(2, "b", "2016-10-10T12:00:00Z", 20),
		call(3, "b", "2016-10-11T12:00:00Z", 31),
	)
	cube := r.cube("data", callsCube)
	r.runToEnd(cube)
	return r, cube
}
