package kafka

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// startRegistry has one schema, of a link, under the id 1. It answers with the status in hand.
func startRegistry(t *testing.T, status *atomic.Int64) *spec.SchemaRegistry {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		code := int(status.Load())
		if code == http.StatusNotFound || code == http.StatusOK && r.URL.Path != "/schemas/ids/1" {
			status.CompareAndSwap(http.StatusNotFound, http.StatusOK)
			http.Error(w, `{"error_code":40403}`, http.StatusNotFound)
		} else {
			w.WriteHeader(code)
			_, _ = fmt.Fprintf(w, `{"schema":%q}`,
				`{"type":"record","name":"tel.Link","fields":[{"name":"caller","type":"string"}]}`)
		}
	}))
	t.Cleanup(server.Close)
	return &spec.SchemaRegistry{URLs: []string{server.URL}}
}

func framedLink(id byte, caller string) spec.Message {
	return spec.Message{Value: append([]byte{0, 0, 0, 0, id, byte(2 * len(caller))}, caller...), Time: time.Unix(1, 0)}
}

func TestARegistryThatIsAwayIsWaitedFor(t *testing.T) {
	var status atomic.Int64
	status.Store(http.StatusServiceUnavailable)
	client := startTopic(t, 1)
	source := links
	source.Registry = startRegistry(t, &status)
	source.Fields = map[string]string{"callees": "_schema"}
	unknown := framedLink(2, "lost")
	unknown.Headers = []spec.Header{{Name: "trace", Value: []byte("x")}}
	send(t, client, "", spec.Message{Value: link("before")}, framedLink(1, "a"), unknown, framedLink(1, "b"))

	r := follow(t, client, source, nil, nil)
	must.Fail(t, r.trouble(), "the schema registry", "HTTP 503")
	got := r.until("what came before", func() bool { return r.last[0].Next == 1 })
	ingesttest.WantLines(t, got.Rows, "[before] []")
	_, _, err := file.RereadRejects(t.Context(), source, ingesttest.Schema, graphoid.NewDictionary(),
		[]graphoid.Reject{{Record: unknown.Value}})
	must.Fail(t, err, "HTTP 503")

	status.Store(http.StatusOK)
	got = r.idleAt(0, 4)
	ingesttest.WantLines(t, got.Rows, "[before] []", "[a] [tel.Link]", "[b] [tel.Link]")
	ingesttest.WantLines(t, got.Places(), "calls partition 0 offset 2")
	ingesttest.WantLines(t, []string{fmt.Sprintf("%.43s %s", got.Rejects[0].Cause, got.Rejects[0].KafkaHeaders)},
		"the schema registry does not have schema 2; [{trace x}]")
	r.until("health", func() bool { return r.health == nil })
}

func TestANewSchemaGetsTimeToReachTheRegistry(t *testing.T) {
	var status atomic.Int64
	status.Store(http.StatusNotFound)
	client := startTopic(t, 1)
	source := links
	fresh := framedLink(1, "a")
	// Ahead of the clock, its grace lasts longest.
	source.Registry = startRegistry(t, &status)
	fresh.Time = time.Now().Add(newSchemaGrace)
	send(t, client, "", fresh)
	got := follow(t, client, source, nil, nil).idleAt(0, 1)
	ingesttest.WantLines(t, got.Rows, "[a] []")
}

func TestAPartitionBusyWithOtherTypesIsIdle(t *testing.T) {
	m, err := spec.NewMapping(
		spec.Source{Into: "Link", Topic: ingesttest.Topic, Filter: spec.Filter{Where: spec.Where{"caller": {"mine"}}}},
		ingesttest.Schema,
	)
	must.Do(t, err)
	u := &unpacker{Decoder: decode.New(m, graphoid.NewDictionary()), idleAfter: time.Minute}
	p := &partition{lastRecordAt: time.Now().Add(-time.Hour)}
	var got ingesttest.Outcome
	for i, caller := range []string{"other", "other", "mine", "other"} {
		run, err := committedBatches(p, &kmsg.FetchResponseTopicPartition{RecordBatches: encodeBatch(int64(10*i), 0, caller)})
		must.Do(t, err)
		p.next = run.next
		if i == 0 {
			run.end++
		}
		u.unpack(run, func(chunk *decode.Chunk) bool { got.Chunks = append(got.Chunks, chunk); return true })
	}
	ingesttest.WantLines(t, got.Marks(), "10/11 false", "20/20 true", "30/30 false", "40/40 false")
}

func TestSampleTopic(t *testing.T) {
	client := startTopic(t, 1)
	created := func(id int) spec.Message {
		return spec.Message{Value: []byte(ingesttest.Event("c", "null", fmt.Sprintf(`{"id":%d}`, id)))}
	}
	send(t, client, "", created(1), spec.Message{Value: []byte(ingesttest.Event("d", `{"id":1}`, "null"))},
		spec.Message{Key: []byte("1")}, created(2), created(3))
	sample, err := client.SampleTopic(t.Context(), ingesttest.Topic, spec.TopicOptions{}, 2)
	must.Do(t, err)
	ingesttest.WantLines(t, []string{fmt.Sprintf("%s %s %d", sample.Envelope, sample.Objects, len(sample.Rejects))},
		`debezium [{"id":1} {"id":2}] 0`)
}
