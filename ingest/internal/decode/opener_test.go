package decode_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const passedOver = "! passes it over"

func TestFieldsOfTheKeyAndHeaders(t *testing.T) {
	ingesttest.WantOpened(
		t,
		spec.Source{Into: "Phone", Fields: map[string]string{"id": "_key", "city": "_headers.at.city"}},
		ingesttest.OpenCase{Key: "007", Value: `{"bill":1}`, Header: "at.city=Lima at.city=Salta", Want: "007: Salta 1"},
		ingesttest.OpenCase{Key: `"7"`, Value: ` { } `, Header: "at.city=\xff", Want: "7: /w== null"},
		ingesttest.OpenCase{Key: `{"n":7}`, Value: `{}`, Header: "", Want: "7: (unknown) null"},
		ingesttest.OpenCase{
			Key:    `{"b": "x", "a": [1, 2]}`,
			Value:  `{}`,
			Header: "",
			Want:   `{"a":[1,2],"b":"x"}: (unknown) null`,
		},
		ingesttest.OpenCase{Key: `{"a":[1,2],"b":"x"}`, Value: "", Header: "", Want: `delete {"a":[1,2],"b":"x"}:`},
		ingesttest.OpenCase{Key: "kafka's", Value: `{"_key":"own"}`, Header: "", Want: "own: (unknown) null"},
		ingesttest.OpenCase{Key: "", Value: `{}`, Header: "", Want: `! field "_key" is blank`},
		ingesttest.OpenCase{Key: "", Value: "", Header: "", Want: `! field "_key" is blank`},
		ingesttest.OpenCase{Key: "\x00\x00\x00\x07", Value: `{}`, Header: "", Want: "! key_schema"},
		ingesttest.OpenCase{Key: "7", Value: `{"bill":1,}`, Header: "", Want: "! malformed JSON at byte 11"},
		ingesttest.OpenCase{Key: "7", Value: `[1]`, Header: "", Want: "! not a JSON object"},
	)
	ingesttest.WantOpened(t,
		spec.Source{Into: "Dated", Fields: map[string]string{"city": "_key.city", "since": "_headers.at"}},
		ingesttest.OpenCase{Key: `{"city":"Lima"}`, Value: `{"id":7}`, Header: "at=5", Want: "7: Lima 1970-01-01T00:00:05Z"},
		ingesttest.OpenCase{Key: `{"id":7}`, Value: "", Header: "at=6", Want: "delete 7: 1970-01-01T00:00:06Z"})
}

func TestCausesNameTheSettingThatIsMissing(t *testing.T) {
	ingesttest.WantOpened(t, spec.Source{Into: "Phone"},
		ingesttest.OpenCase{Value: "\x00\x00\x00\x00\x07\x027", Want: "! kafka: {schema_registry:"},
		ingesttest.OpenCase{Value: "\x0a\x017", Want: "! schema: FILE.avsc"},
		ingesttest.OpenCase{Value: `{"schema":{},"payload":{"id":7}}`, Want: "! envelope: connect"},
		ingesttest.OpenCase{Value: `{"schema":{},"payload":{"op":"c","after":{"id":7}}}`, Want: "! envelope: debezium"},
		ingesttest.OpenCase{Value: `{"id":7,"__deleted":"true"}`, Want: "! envelope: debezium"},
		ingesttest.OpenCase{Value: `{"id":7,"__op":"d"}`, Want: "! envelope: debezium"},
		ingesttest.OpenCase{Value: `hello`, Want: "! not a JSON object"},
	)
	ingesttest.WantOpened(t, spec.Source{Into: "Link"},
		ingesttest.OpenCase{Value: `{"callees":[{"n":1}]}`, Want: `! {callees: "callees[].FIELD"}`})
}

func TestLocalSchemas(t *testing.T) {
	ingesttest.WantOpened(t, spec.Source{Into: "Phone", TopicOptions: spec.TopicOptions{
		Schema: ingesttest.WriteFile(t, "phone.proto",
			`syntax = "proto3"; message Phone { int32 id = 1; string city = 2; int32 bill = 3; }`),
		KeySchema: ingesttest.WriteFile(t, "key.avsc", `"long"`),
	}},
		ingesttest.OpenCase{Value: "\x08\x07\x12\x04Lima", Want: "7: Lima 0"},
		ingesttest.OpenCase{Value: `{"id":7,"city":"corrected"}`, Want: "7: corrected null"},
		ingesttest.OpenCase{Value: "\x0a\x017", Want: `! cannot be read by phone.proto: in field "id"`},
		ingesttest.OpenCase{Key: "\x0e", Want: "delete 7:"},
	)
}

func TestPathsThroughLists(t *testing.T) {
	const people = `{"p":[{"role":"to","n":"a\n"},null,{"role":"from","n":1},{"role":"to","n":["b\n","c"]},{"role":"to"}],"l":["x","y"]}`
	for _, c := range []struct{ caller, callees, record, want string }{
		{"p[role=from].n", "p[role=to].n", people, "[1] [a\n|b\n|c]"},
		{"l[1]", "p[].n", people, "[y] [a\n|1|b\n|c]"},
		{"p[2].n", "l[]", people, "[1] [x|y]"},
		{"p[role=from].role", "p[role=none].n", people, "[from] []"},
		{"a", "x.g[].p[].to.n", `{"x":{"g":[{"p":[{"to":{"n":1}},{"to.n":2}]},{"p":[]},{"p":{"to":{"n":3}}}]}}`, "[] [1|2|3]"},
		{"p[0]", "w[kg]", `{"p":["nested"],"p[0]":"literal","w[kg]":5}`, "[literal] [5]"},
		{"p[].n", "b", people, "! several nodes in a role that holds one"},
		{"a", "l[].n", people, "! is no object"},
		{"a", "p[].n", `{"p":[{"n":{"x":1}}]}`, "! an object stands for a single value"},
	} {
		source := spec.Source{Into: "Link", Fields: map[string]string{"caller": c.caller, "callees": c.callees}}
		ingesttest.WantOpened(t, source, ingesttest.OpenCase{Value: c.record, Want: c.want})
	}
	source := ingesttest.FileSource(t, "Link", "calls.json", `[{"caller":1,"p":[{"n":2},{"n":3}]}]`)
	source.Fields = map[string]string{"callees": "p[].n"}
	ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, "[1] [2|3]")
	source.Fields["callees"] = "p[].number"
	_, err := ingesttest.TryRead(t, source, 0)
	must.Fail(t, err, `no record has the field "p[].number"`)
}

func TestSeveralTypesInATopic(t *testing.T) {
	calls, phones := spec.Where{"type": {"call", "7"}}, spec.Where{"type": {"phone"}}
	ingesttest.WantOpened(t, spec.Source{Into: "Link", Filter: spec.Filter{Where: calls}},
		ingesttest.OpenCase{Value: `{"type":"call","caller":"a"}`, Want: "[a] []"},
		ingesttest.OpenCase{Value: `{"type":7,"caller":"a"}`, Want: "[a] []"},
		ingesttest.OpenCase{Value: `{"type":"ping","caller":{}}`, Want: passedOver},
		ingesttest.OpenCase{Key: "7", Want: passedOver},
	)
	ingesttest.WantOpened(t,
		spec.Source{Into: "Bare", Filter: spec.Filter{Where: phones, Known: []spec.Where{calls, phones}}},
		ingesttest.OpenCase{Value: `{"type":"call","id":1}`, Want: passedOver},
		ingesttest.OpenCase{Value: `{"type":"ping","id":1}`, Want: `! no source takes a record in which "type" is "ping"`},
		ingesttest.OpenCase{Value: `{"id":1}`, Want: `! "type" is missing`},
		ingesttest.OpenCase{Key: "7", Want: "delete 7:"},
		ingesttest.OpenCase{Key: `{"type":"call","id":7}`, Want: passedOver})
	ingesttest.WantOpened(t, spec.Source{Into: "Bare", Filter: spec.Filter{Where: spec.Where{"_headers.type": {"phone"}}}},
		ingesttest.OpenCase{Value: "\xff another schema's", Header: "type=call", Want: passedOver},
		ingesttest.OpenCase{Value: `{"id":1}`, Want: passedOver},
		ingesttest.OpenCase{Value: `{"id":1}`, Header: "type=phone", Want: "1:"},
		ingesttest.OpenCase{Key: "7", Header: "type=call", Want: passedOver},
	)
}

func TestSeveralTypesInAFile(t *testing.T) {
	source := ingesttest.FileSource(t, "Link", "events.csv", "type,caller,callees\ncall,a,b\nsms,c,d\nping,e,f\n")
	source.Where = spec.Where{"type": {"call"}}
	source.Known = []spec.Where{source.Where, {"type": {"sms"}}}
	got := ingesttest.Read(t, source)
	ingesttest.WantLines(t, got.Rows, "[a] [b]")
	ingesttest.WantLines(t, got.Places(), "events.csv:4")
}

func TestMembersKeepTheirKeyAndHeaders(t *testing.T) {
	source := spec.Source{
		Into:   "Phone",
		Topic:  ingesttest.Topic,
		Fields: map[string]string{"id": "_key", "city": "_headers.a"},
	}
	dict := graphoid.NewDictionary()
	chunk, _, err := file.RereadRejects(t.Context(), source, ingesttest.Schema, dict, []graphoid.Reject{
		{
			Key:          []byte("7"),
			Record:       []byte(`{"bill":2}`),
			KafkaHeaders: []spec.Header{{Name: "a", Value: []byte("Lima")}, {Name: "b", Value: []byte("Peru")}},
		},
	})
	must.Do(t, err)
	was := source.ReadingSettings()
	source.Fields["city"] = "_headers.b"
	must.Do(t, decode.RereadMembers(source, ingesttest.Schema, dict, chunk.Members))
	var got ingesttest.Outcome
	got.Add(chunk, dict)
	ingesttest.WantLines(t, got.Rows, "7: Peru 2")
	same := source.ReadingSettings()
	source.Fields["city"] = "_schema"
	if other := source.ReadingSettings(); fmt.Sprint(was) != fmt.Sprint(same) || fmt.Sprint(was) == fmt.Sprint(other) {
		t.Errorf("the settings are %v, then %v for a field that is kept, and %v for one that is not", was, same, other)
	}
}

func TestDaysStartInTheCubesZone(t *testing.T) {
	parse, err := notation.NewTimeParser(notation.DaysFormat, time.FixedZone("", -3*3600))
	must.Do(t, err)
	day, err := parse([]byte("17084"))
	must.Do(t, err)
	ingesttest.WantLines(t, ingesttest.TimeWords(day), "2016-10-10T03:00:00Z")
}

// FuzzOpenedMessage holds that any message gives one row or a cause.
func FuzzOpenedMessage(f *testing.F) {
	f.Add([]byte(`{"id":1}`), []byte(`{"op":"d","before":{"id":1,"p":[{"n":[1],"r":"a"}]},"source":{"ts_ms":5}}`),
		[]byte("\x02\x02t\x02a"))
	f.Add([]byte(`{"schema":null,"payload":7}`),
		[]byte(`{"schema":{},"payload":{"op":"u","after":{"id":1,"p":[{"n":1,"r":"a"}],"since":1e9}}}`), []byte{})
	f.Add([]byte(`k`), []byte(`{"id":1,"p":[{"n":"\u00e9","r":"a"},{"n":[2,[3]]}],"since":1e9,"__deleted":"false"}`),
		[]byte{})
	f.Fuzz(func(t *testing.T, key, value, headers []byte) {
		for _, envelope := range []spec.Envelope{"", spec.ConnectEnvelope, spec.DebeziumEnvelope} {
			for _, source := range []spec.Source{
				{Into: "Dated", Fields: map[string]string{"city": "p[r=a].n"}},
				{Into: "Keyed", Fields: map[string]string{"id": "_key", "callees": "p[].n", "start": "since", "network": "_change.op"}},
				{Into: "Bare", Filter: spec.Filter{Where: spec.Where{"_headers.t": {"a"}}}},
			} {
				source.Envelope = envelope
				for _, value := range [][]byte{value, nil} {
					got := ingesttest.OpenOne(t, source, spec.Message{Key: key, Value: value, Headers: decode.ParseHeaders(headers)})
					if got == "" {
						t.Errorf("%q with the key %q gives neither a row nor a cause", value, key)
					}
				}
			}
		}
	})
}
