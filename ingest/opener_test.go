package ingest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// openOne takes a message, stamped one second after 1970, through a topic's decoder. It gives the row, or else the cause.
func openOne(tb testing.TB, source Source, message Message) string {
	tb.Helper()
	source.Topic = topic
	reject := graphoid.Reject{Key: message.Key, Record: message.Value, Tombstone: message.Value == nil, KafkaHeaders: message.Headers, StampMillis: 1000}
	dict := graphoid.NewDictionary()
	chunk, causes, err := RereadRejects(tb.Context(), source, testSchema, dict, []graphoid.Reject{reject})
	must.Do(tb, err)
	var got outcome
	if got.add(chunk, dict); causes[0] == nil {
		return strings.Join(got.rows, "\n")
	}
	if len(got.rows) > 0 {
		tb.Errorf("%q is rejected, and left %q", message.Value, got.rows)
	}
	return "! " + causes[0].Error()
}

const passedOver = "! passes it over"

// openCase wants a row, or after a ! a part of the cause. An empty value is a tombstone, and a header is written name=value.
type openCase struct{ key, value, header, want string }

func wantOpened(t *testing.T, source Source, cases ...openCase) {
	t.Helper()
	for _, c := range cases {
		message := Message{Key: []byte(c.key)}
		if c.value != "" {
			message.Value = []byte(c.value)
		}
		for header := range strings.FieldsSeq(c.header) {
			name, value, _ := strings.Cut(header, "=")
			message.Headers = append(message.Headers, Header{Name: name, Value: []byte(value)})
		}
		got := openOne(t, source, message)
		if part, rejected := strings.CutPrefix(c.want, "! "); got != c.want && (!rejected || !strings.HasPrefix(got, "! ") || !strings.Contains(got, part)) {
			t.Errorf("key %q, value %q gives\n\t%s\nwant\n\t%s", c.key, c.value, got, c.want)
		}
	}
}

func TestFieldsOfTheKeyAndHeaders(t *testing.T) {
	wantOpened(t, Source{Into: "Phone", Fields: map[string]string{"id": "_key", "city": "_headers.at.city"}},
		openCase{"007", `{"bill":1}`, "at.city=Lima at.city=Salta", "007: Salta 1"},
		openCase{`"7"`, ` { } `, "at.city=\xff", "7: /w== null"},
		openCase{`{"n":7}`, `{}`, "", "7: (unknown) null"},
		openCase{`{"b": "x", "a": [1, 2]}`, `{}`, "", `{"a":[1,2],"b":"x"}: (unknown) null`},
		openCase{`{"a":[1,2],"b":"x"}`, "", "", `delete {"a":[1,2],"b":"x"}:`},
		openCase{"kafka's", `{"_key":"own"}`, "", "own: (unknown) null"},
		openCase{"", `{}`, "", `! field "_key" is blank`},
		openCase{"", "", "", `! field "_key" is blank`},
		openCase{"\x00\x00\x00\x07", `{}`, "", "! key_schema"},
		openCase{"7", `{"bill":1,}`, "", "! malformed JSON at byte 11"},
		openCase{"7", `[1]`, "", "! not a JSON object"},
	)
	wantOpened(t, Source{Into: "Dated", Fields: map[string]string{"city": "_key.city", "since": "_headers.at"}},
		openCase{`{"city":"Lima"}`, `{"id":7}`, "at=5", "7: Lima 1970-01-01T00:00:05Z"},
		openCase{`{"id":7}`, "", "at=6", "delete 7: 1970-01-01T00:00:06Z"},
	)
}

func TestCausesNameTheSettingThatIsMissing(t *testing.T) {
	wantOpened(t, Source{Into: "Phone"},
		openCase{value: "\x00\x00\x00\x00\x07\x027", want: "! kafka: {schema_registry:"},
		openCase{value: "\x0a\x017", want: "! schema: FILE.avsc"},
		openCase{value: `{"schema":{},"payload":{"id":7}}`, want: "! envelope: connect"},
		openCase{value: `{"schema":{},"payload":{"op":"c","after":{"id":7}}}`, want: "! envelope: debezium"},
		openCase{value: `{"id":7,"__deleted":"true"}`, want: "! envelope: debezium"},
		openCase{value: `{"id":7,"__op":"d"}`, want: "! envelope: debezium"},
		openCase{value: `hello`, want: "! not a JSON object"},
	)
	wantOpened(t, Source{Into: "Link"}, openCase{value: `{"callees":[{"n":1}]}`, want: `! {callees: "callees[].FIELD"}`})
}

func TestLocalSchemas(t *testing.T) {
	wantOpened(t, Source{Into: "Phone", TopicOptions: TopicOptions{
		Schema:    writeFile(t, "phone.proto", `syntax = "proto3"; message Phone { int32 id = 1; string city = 2; int32 bill = 3; }`),
		KeySchema: writeFile(t, "key.avsc", `"long"`),
	}},
		openCase{value: "\x08\x07\x12\x04Lima", want: "7: Lima 0"},
		openCase{value: `{"id":7,"city":"corrected"}`, want: "7: corrected null"},
		openCase{value: "\x0a\x017", want: `! cannot be read by phone.proto: in field "id"`},
		openCase{key: "\x0e", want: "delete 7:"},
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
		source := Source{Into: "Link", Fields: map[string]string{"caller": c.caller, "callees": c.callees}}
		wantOpened(t, source, openCase{value: c.record, want: c.want})
	}
	source := fileSource(t, "Link", "calls.json", `[{"caller":1,"p":[{"n":2},{"n":3}]}]`)
	source.Fields = map[string]string{"callees": "p[].n"}
	wantLines(t, read(t, source).rows, "[1] [2|3]")
	source.Fields["callees"] = "p[].number"
	_, err := tryRead(t, source, 0)
	must.Fail(t, err, `no record has the field "p[].number"`)
}

func TestSeveralTypesInATopic(t *testing.T) {
	calls, phones := Where{"type": {"call", "7"}}, Where{"type": {"phone"}}
	wantOpened(t, Source{Into: "Link", Filter: Filter{Where: calls}},
		openCase{value: `{"type":"call","caller":"a"}`, want: "[a] []"},
		openCase{value: `{"type":7,"caller":"a"}`, want: "[a] []"},
		openCase{value: `{"type":"ping","caller":{}}`, want: passedOver},
		openCase{key: "7", want: passedOver},
	)
	wantOpened(t, Source{Into: "Bare", Filter: Filter{Where: phones, Known: []Where{calls, phones}}},
		openCase{value: `{"type":"call","id":1}`, want: passedOver},
		openCase{value: `{"type":"ping","id":1}`, want: `! no source takes a record in which "type" is "ping"`},
		openCase{value: `{"id":1}`, want: `! "type" is missing`},
		openCase{key: "7", want: "delete 7:"},
		openCase{key: `{"type":"call","id":7}`, want: passedOver},
	)
	wantOpened(t, Source{Into: "Bare", Filter: Filter{Where: Where{"_headers.type": {"phone"}}}},
		openCase{value: "\xff another schema's", header: "type=call", want: passedOver},
		openCase{value: `{"id":1}`, want: passedOver},
		openCase{value: `{"id":1}`, header: "type=phone", want: "1:"},
		openCase{key: "7", header: "type=call", want: passedOver},
	)
}

func TestSeveralTypesInAFile(t *testing.T) {
	source := fileSource(t, "Link", "events.csv", "type,caller,callees\ncall,a,b\nsms,c,d\nping,e,f\n")
	source.Where = Where{"type": {"call"}}
	source.Known = []Where{source.Where, {"type": {"sms"}}}
	got := read(t, source)
	wantLines(t, got.rows, "[a] [b]")
	wantLines(t, got.places(), "events.csv:4")
}

func TestMembersKeepTheirKeyAndHeaders(t *testing.T) {
	source := Source{Into: "Phone", Topic: topic, Fields: map[string]string{"id": "_key", "city": "_headers.a"}}
	dict := graphoid.NewDictionary()
	chunk, _, err := RereadRejects(t.Context(), source, testSchema, dict, []graphoid.Reject{
		{Key: []byte("7"), Record: []byte(`{"bill":2}`), KafkaHeaders: []Header{{Name: "a", Value: []byte("Lima")}, {Name: "b", Value: []byte("Peru")}}},
	})
	must.Do(t, err)
	was := source.ReadingSettings()
	source.Fields["city"] = "_headers.b"
	must.Do(t, RereadMembers(source, testSchema, dict, chunk.Members))
	var got outcome
	got.add(chunk, dict)
	wantLines(t, got.rows, "7: Peru 2")
	same := source.ReadingSettings()
	source.Fields["city"] = "_schema"
	if other := source.ReadingSettings(); fmt.Sprint(was) != fmt.Sprint(same) || fmt.Sprint(was) == fmt.Sprint(other) {
		t.Errorf("the settings are %v, then %v for a field that is kept, and %v for one that is not", was, same, other)
	}
}

func TestEncodedRecordsPassTheirSourcesOptions(t *testing.T) {
	inputs := map[string]string{
		"Keyed": `{"id":"007","caller":"a","callees":["b","c"],"network":"4G","duration":2,"start":"2016-10-10"}`,
		"Dated": `{"id":"{\"a\":1,\"b\":2}","_op":"delete","city":null,"since":"2017-01-01"}`,
	}
	for into, line := range inputs {
		for _, shape := range []Source{
			{Fields: map[string]string{"id": "_key", "network": "_headers.net.kind", "duration": "_headers.took", "callees": "p[role=to].n"}},
			{Fields: map[string]string{"caller": "_key.from"}, Filter: Filter{Where: Where{"_headers.type": {"call"}, "_schema": {"tel.Call"}}}},
			{Fields: map[string]string{"since": "_change.source.ts_ms"}, TimeFormat: daysFormat, TopicOptions: TopicOptions{Envelope: DebeziumEnvelope}},
		} {
			shape.Into = into
			messages, want, err := encodeFile(t, shape, testSchema, line)
			must.Do(t, err)
			wantLines(t, []string{openOne(t, shape, messages[0])}, want...)
		}
	}
}

func TestDaysStartInTheCubesZone(t *testing.T) {
	parse, err := newTimeParser(daysFormat, time.FixedZone("", -3*3600))
	must.Do(t, err)
	day, err := parse([]byte("17084"))
	must.Do(t, err)
	wantLines(t, timeWords(day), "2016-10-10T03:00:00Z")
}

// FuzzOpenedMessage holds that any message gives one row or a cause.
func FuzzOpenedMessage(f *testing.F) {
	f.Add([]byte(`{"id":1}`), []byte(`{"op":"d","before":{"id":1,"p":[{"n":[1],"r":"a"}]},"source":{"ts_ms":5}}`), []byte("\x02\x02t\x02a"))
	f.Add([]byte(`{"schema":null,"payload":7}`), []byte(`{"schema":{},"payload":{"op":"u","after":{"id":1,"p":[{"n":1,"r":"a"}],"since":1e9}}}`), []byte{})
	f.Add([]byte(`k`), []byte(`{"id":1,"p":[{"n":"\u00e9","r":"a"},{"n":[2,[3]]}],"since":1e9,"__deleted":"false"}`), []byte{})
	f.Fuzz(func(t *testing.T, key, body, headers []byte) {
		for _, envelope := range []Envelope{"", ConnectEnvelope, DebeziumEnvelope} {
			for _, source := range []Source{
				{Into: "Dated", Fields: map[string]string{"city": "p[r=a].n"}},
				{Into: "Keyed", Fields: map[string]string{"id": "_key", "callees": "p[].n", "start": "since", "network": "_change.op"}},
				{Into: "Bare", Filter: Filter{Where: Where{"_headers.t": {"a"}}}},
			} {
				source.Envelope = envelope
				for _, value := range [][]byte{body, nil} {
					got := openOne(t, source, Message{Key: key, Value: value, Headers: parseHeaders(headers)})
					if got == "" {
						t.Errorf("%q with the key %q gives neither a row nor a cause", value, key)
					}
				}
			}
		}
	})
}
