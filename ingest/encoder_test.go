package ingest

import (
	"errors"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// encodeFile reads JSON Lines in the declared names, and writes their records in the shape of a source.
func encodeFile(t *testing.T, shape Source, schema *graphoid.Schema, lines string) (messages []Message, rows []string, err error) {
	t.Helper()
	dict, read := graphoid.NewDictionary(), &outcome{}
	encoder, err := NewEncoder(shape, schema, dict)
	must.Do(t, err)
	err = ReadFile(t.Context(), fileSource(t, shape.Into, "in.jsonl", lines), schema, dict, 0, func(chunk *Chunk) (err error) {
		read.add(chunk, dict)
		keep := func(message Message, fault error) { messages, err = append(messages, message), errors.Join(err, fault) }
		for row, key := range chunk.Keys {
			keep(encoder.Edge(chunk.Edges, row, key.Key))
		}
		for _, member := range chunk.Members {
			keep(encoder.Member(member.Key, member.Version))
		}
		return err
	})
	return messages, read.rows, err
}

func TestEncodedRecordsAreReadBackAsTheyWere(t *testing.T) {
	schema := *testSchema
	schema.Zone = time.FixedZone("", -3*3600)
	inputs := map[string]string{
		"Keyed": `{"id":"007","caller":"a\"\n;b","callees":["é",7],"network":null,"duration":"12345678901234567890.5","start":"2016-10-10T00:30:05.25Z"}
{"id":2,"callees":"x","network":"4G","start":"2016-02-29 13:00","until":"1969-12-31T23:59:59.5Z"}`,
		"Dated": `{"id":"p","city":"Salta","since":"2016-10-10"}
{"id":"p","_op":"delete","since":"2017-01-01"}`,
	}
	for into, lines := range inputs {
		for _, shape := range []Source{
			{},
			{TimeFormat: "unix", Fields: map[string]string{"caller": "from.number", "callees": "from.number.all", "id": "from.id"}},
			{TimeFormat: "unix_ns", Fields: map[string]string{"start": "_timestamp", "since": "_timestamp"}},
			{TimeFormat: "%a %e %B %Y, 1 %I:%M:%S.%f %p 100%%"},
			{TimeFormat: "%y-%j %T.%f%z"},
		} {
			shape.Into, shape.Topic = into, topic
			messages, want, err := encodeFile(t, shape, &schema, lines)
			must.Do(t, err)
			m, err := newMapping(shape, &schema)
			must.Do(t, err)
			dict, got, seen := graphoid.NewDictionary(), &outcome{}, m.newPresence()
			d := newDecoder(m, dict)
			for _, message := range messages {
				must.Do(t, d.addMessage(message.Key, message.Value, message.Time.UnixMilli(), &seen))
			}
			got.add(d.chunk.cut(), dict)
			if wantLines(t, got.rows, want...); len(want) != 2 {
				t.Errorf("%d records were read, want 2", len(want))
			}
		}
	}
}

func TestEncoderNestsFieldsAndRefusesToRoundTimes(t *testing.T) {
	const line = `{"id":1,"caller":"a","callees":[],"network":"","duration":1.50,"start":"2016-10-10 12:30"}`
	shape := Source{Into: "Keyed", Fields: map[string]string{"caller": "from.number", "network": "from.network"}, TimeFormat: "%d/%m/%Y %R"}
	messages, _, err := encodeFile(t, shape, testSchema, line)
	must.Do(t, err)
	wantLines(t, []string{string(messages[0].Key), string(messages[0].Value)},
		"1", `{"from":{"number":"a","network":null},"callees":[],"id":"1","start":"10/10/2016 12:30","duration":1.5}`)
	shape.TimeFormat = "%F"
	if _, _, err := encodeFile(t, shape, testSchema, line); !errors.Is(err, ErrInexactTime) {
		t.Errorf("a time of day in a format without one: %v", err)
	}
}
