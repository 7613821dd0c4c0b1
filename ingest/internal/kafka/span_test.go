package kafka

import (
	"errors"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var spanEra = time.Now().Truncate(time.Minute).Add(-time.Hour)

// startTimedTopic puts 0 to 9 in partition 0 and 10 to 19 in partition 1, a second apart and five to a batch.
func startTimedTopic(t *testing.T) *Client {
	t.Helper()
	client := startTopic(t, 3)
	for first := 0; first < 20; first += 5 {
		var messages []spec.Message
		for n := first; n < first+5; n++ {
			messages = append(
				messages,
				spec.Message{
					Value:     link(strconv.Itoa(n)),
					Partition: new(int32(n / 10)),
					Time:      spanEra.Add(time.Duration(n) * time.Second),
				},
			)
		}
		send(t, client, "gzip", messages...)
	}
	return client
}

func readSpans(t *testing.T, client *Client, spans map[int32]kafkaconn.Span, patience time.Duration,
) (callers []string, next map[int32]int64, err error) {
	t.Helper()
	var mu sync.Mutex
	dict := graphoid.NewDictionary()
	next = map[int32]int64{}
	err = client.Read(t.Context(), links, ingesttest.Schema, dict, spans, patience, func(chunk *decode.Chunk) error {
		mu.Lock()
		defer mu.Unlock()
		next[chunk.Partition] = chunk.Next
		if chunk.Edges != nil {
			callers = append(callers, ingesttest.TextsOf(chunk.Edges.Columns[0].Symbols, dict)...)
		}
		return nil
	})
	slices.SortFunc(callers, graphoid.CompareText)
	return callers, next, err
}

func TestReadKeepsWithinSpansThatCutBatches(t *testing.T) {
	got, next, err := readSpans(t, startTimedTopic(t),
		map[int32]kafkaconn.Span{0: {From: 2, Until: 4}, 1: {From: 4, Until: 7}, 2: {}}, time.Minute)
	must.Do(t, err)
	ingesttest.WantLines(t, got, "2", "3", "14", "15", "16")
	if next[0] != 4 || next[1] != 7 {
		t.Errorf("reading would resume at %v, want 4 and 7", next)
	}
}

func TestSpansFollowKafkaTimestamps(t *testing.T) {
	client := startTimedTopic(t)
	for _, c := range []struct {
		since, until time.Time
		want         [2]kafkaconn.Span
	}{
		{want: [2]kafkaconn.Span{{From: 0, Until: 10}, {From: 0, Until: 10}}},
		{spanEra.Add(7 * time.Second), spanEra.Add(12 * time.Second), [2]kafkaconn.Span{{From: 7, Until: 10}, {From: 0, Until: 2}}},
		{spanEra.Add(12*time.Second + time.Microsecond), time.Time{}, [2]kafkaconn.Span{{From: 10, Until: 10}, {From: 3, Until: 10}}},
		{time.Time{}, time.Unix(-5, 0), [2]kafkaconn.Span{}},
	} {
		spans, err := client.Spans(t.Context(), ingesttest.Topic, c.since, c.until)
		must.Do(t, err)
		if [2]kafkaconn.Span{spans[0], spans[1]} != c.want || len(spans) != 3 || spans[2] != (kafkaconn.Span{}) {
			t.Errorf("from %v to %v the spans are %v, want %v", c.since, c.until, spans, c.want)
		}
	}
}

func TestReadFailsOnWhatTheTopicCannotGive(t *testing.T) {
	if _, _, err := readSpans(t, startTimedTopic(t), map[int32]kafkaconn.Span{0: {From: 11, Until: 12}},
		time.Minute); !errors.Is(
		err,
		kafkaconn.ErrOutOfRange,
	) {
		t.Errorf("past the end: %v", err)
	}
	_, client := startBroker(t, devkafka.Options{})
	_, _, err := readSpans(t, client, map[int32]kafkaconn.Span{0: {From: 0, Until: 1}}, 20*time.Millisecond)
	must.Fail(t, err, "gave up on the topic", "no such topic")
}
