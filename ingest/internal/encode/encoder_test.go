package encode_test

import (
	"errors"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/encode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// encodeFile reads JSON Lines in the declared names, and writes their records in the shape of a source.
func encodeFile(t *testing.T, shape spec.Source, schema *graphoid.Schema, lines string,
) (messages []spec.Message, rows []string, err error) {
	t.Helper()
	dict, read := graphoid.NewDictionary(), &ingesttest.Outcome{}
	encoder, err := encode.NewEncoder(shape, schema, dict)
	must.Do(t, err)
	err = file.ReadFile(
		t.Context(),
		ingesttest.FileSource(t, shape.Into, "in.jsonl", lines),
		schema,
		dict,
		0,
		func(chunk *decode.Chunk) (err error) {
			read.Add(chunk, dict)
			keep := func(message spec.Message, fault error) {
				messages, err = append(messages, message), errors.Join(err, fault)
			}
			for row, key := range chunk.Keys {
				keep(encoder.Edge(chunk.Edges, row, key.Key))
			}
			for _, member := range chunk.Members {
				keep(encoder.Member(member.Key, member.Version))
			}
			return err
		},
	)
	return messages, read.Rows, err
}

func TestEncodedRecordsAreReadBackAsTheyWere(t *testing.T) {
	schema := *ingesttest.Schema
	schema.Zone = time.FixedZone("", -3*3600)
	inputs := map[string]string{
		"Keyed": `{"id":"007","caller":"a\"\n;b","callees":["é",7],"network":null,"duration":"12345678901234567890.5","start":"2016-10-10T00:30:05.25Z"}
{"id":2,"callees":"x","network":"4G","start":"2016-02-29 13:00","until":"1969-12-31T23:59:59.5Z"}`,
		"Dated": `{"id":"p","city":"Salta","since":"2016-10-10"}
{"id":"p","_op":"delete","since":"2017-01-01"}`,
	}
	for into, lines := range inputs {
		for _, shape := range []spec.Source{
			{},
			{TimeFormat: "unix", Fields: map[string]string{"caller": "from.number", "callees": "from.number.all", "id": "from.id"}},
			{TimeFormat: "unix_ns", Fields: map[string]string{"start": "_timestamp", "since": "_timestamp"}},
			{TimeFormat: "%a %e %B %Y, 1 %I:%M:%S.%f %p 100%%"},
			{TimeFormat: "%y-%j %T.%f%z"},
		} {
			shape.Into, shape.Topic = into, ingesttest.Topic
			messages, want, err := encodeFile(t, shape, &schema, lines)
			must.Do(t, err)
			m, err := spec.NewMapping(shape, &schema)
			must.Do(t, err)
			dict, got, seen := graphoid.NewDictionary(), &ingesttest.Outcome{}, m.NewPresence()
			d := decode.New(m, dict)
			for _, message := range messages {
				must.Do(t, d.AddMessage(message.Key, message.Value, message.Time.UnixMilli(), &seen))
			}
			got.Add(d.Cut(), dict)
			if ingesttest.WantLines(t, got.Rows, want...); len(want) != 2 {
				t.Errorf("%d records were read, want 2", len(want))
			}
		}
	}
}

func TestEncoderNestsFieldsAndRefusesToRoundTimes(t *testing.T) {
	const line = `{"id":1,"caller":"a","callees":[],"network":"","duration":1.50,"start":"2016-10-10 12:30"}`
	shape := spec.Source{
		Into:       "Keyed",
		Fields:     map[string]string{"caller": "from.number", "network": "from.network"},
		TimeFormat: "%d/%m/%Y %R",
	}
	messages, _, err := encodeFile(t, shape, ingesttest.Schema, line)
	must.Do(t, err)
	ingesttest.WantLines(t, []string{string(messages[0].Key), string(messages[0].Value)},
		"1", `{"from":{"number":"a","network":null},"callees":[],"id":"1","start":"10/10/2016 12:30","duration":1.5}`)
	shape.TimeFormat = "%F"
	if _, _, err := encodeFile(t, shape, ingesttest.Schema, line); !errors.Is(err, encode.ErrInexactTime) {
		t.Errorf("a time of day in a format without one: %v", err)
	}
}

func TestEncodedRecordsPassTheirSourcesOptions(t *testing.T) {
	inputs := map[string]string{
		"Keyed": `{"id":"007","caller":"a","callees":["b","c"],"network":"4G","duration":2,"start":"2016-10-10"}`,
		"Dated": `{"id":"{\"a\":1,\"b\":2}","_op":"delete","city":null,"since":"2017-01-01"}`,
	}
	for into, line := range inputs {
		for _, shape := range []spec.Source{
			{Fields: map[string]string{"id": "_key", "network": "_headers.net.kind", "duration": "_headers.took", "callees": "p[role=to].n"}},
			{Fields: map[string]string{"caller": "_key.from"}, Filter: spec.Filter{Where: spec.Where{"_headers.type": {"call"}, "_schema": {"tel.Call"}}}},
			{Fields: map[string]string{"since": "_change.source.ts_ms"}, TimeFormat: notation.DaysFormat, TopicOptions: spec.TopicOptions{Envelope: spec.DebeziumEnvelope}},
		} {
			shape.Into = into
			messages, want, err := encodeFile(t, shape, ingesttest.Schema, line)
			must.Do(t, err)
			ingesttest.WantLines(t, []string{ingesttest.OpenOne(t, shape, messages[0])}, want...)
		}
	}
}
