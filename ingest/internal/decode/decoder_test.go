package decode_test

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// decodeOne takes one Kafka record, stamped one second after 1970, through the value rules.
func decodeOne(t *testing.T, source spec.Source, key, value []byte) (string, error) {
	t.Helper()
	m, err := spec.NewMapping(source, ingesttest.Schema)
	must.Do(t, err)
	dict, seen := graphoid.NewDictionary(), m.NewPresence()
	d := decode.New(m, dict)
	err = d.AddMessage(key, value, 1000, &seen)
	var got ingesttest.Outcome
	got.Add(d.Cut(), dict)
	if err != nil && (len(got.Rows) > 0 || len(dict.Texts()) > 2) {
		t.Errorf("a rejected record left %q and %q", got.Rows, dict.Texts())
	}
	return strings.Join(got.Rows, "\n"), err
}

func TestValueRules(t *testing.T) {
	for _, c := range []struct{ into, record, want string }{
		{"Link", `{"caller":7,"callees":["007",7,"7",0E0,1.50,true,"NA"]}`, "[7] [007|7|0E0|1.50|true|NA]"},
		{"Link", `{"caller":null,"callees":"a;b"}`, "[] [a;b]"},
		{"Link", ` { "caller" : ["a", "a"] , "callees" : [ "", null, " " ] } `, "[a] []"},
		{"Link", `{"c\u0061ller":"\u00e9\ud83d\ude00\n\"","other":"\ud83d"}`, "[é😀\n\"] []"},
		{"Link", `{"caller":"a","inner":{"caller":"b"},"list":[{"caller":"c"}],"_op":"upsert"}`, "[a] []"},
		{"Link", `{"callees":[` + strings.Repeat(`"a","b",`, 40) + `"c"],"caller":"c"}`, "[c] [c|a|b]"},
		{"Call", `{"caller":"a","start":1735687800000,"duration":" 0.10 "}`, "[a] [] 2024-12-31T23:30:00Z 0.1"},
		{"Call", `{"caller":"a","start":"2016/10/10 12:30","duration":""}`, "[a] [] 2016-10-10T12:30:00Z null"},
		{"Call", `{"caller":"a","start":0,"duration":90000000000000000001}`, "[a] [] 1970-01-01T00:00:00Z 90000000000000000001"},
		{"Keyed", `{"id":1,"caller":"a","start":0,"until":"","network":""}`, "1: [a] [] [(unknown)] 1970-01-01T00:00:00Z null"},
		{"Keyed", `{"id":1,"caller":"a","start":0,"until":5,"network":false}`, "1: [a] [] [false] 1970-01-01T00:00:00Z 1970-01-01T00:00:05Z null"},
		{"Keyed", `{"id":"k","_op":"delete","caller":"a","start":"bad","duration":3}`, "delete k: [] [] [(unknown)] null"},
		{"Phone", `{"id":7,"city":"Salta","bill":1e2}`, "7: Salta 100"},
		{"Phone", `{"id":7}`, "7: (unknown) null"},
		{"Phone", `{"id":7,"_op":"DELETE","since":5}`, "delete 7:"},
		{"Dated", `{"id":7,"_op":"delete","since":5}`, "delete 7: 1970-01-01T00:00:05Z"},
		{"Dated", `{"id":7,"_op":"delete"}`, "delete 7:"},
	} {
		if got, err := decodeOne(t, spec.Source{Into: c.into}, nil, []byte(c.record)); got != c.want || err != nil {
			t.Errorf("%s gives %q, %v; want %q", c.record, got, err, c.want)
		}
	}
}

func TestRejectedValues(t *testing.T) {
	for _, c := range []struct{ into, record, want string }{
		{"Link", `{"caller":["a","b"]}`, "declare it as caller: [Phone]"},
		{"Link", `{"caller":"","callees":[]}`, `no node; give it one in "caller" or "callees"`},
		{"Link", `{"caller":{"number":1}}`, "fields: {caller: caller.FIELD}"},
		{"Link", `{"callees":[["a"],"b"]}`, "a list stands for a single value"},
		{"Link", `{"caller":"a","_op":"delete"}`, "add key: FIELD"},
		{"Link", `{"caller":"a","_op":"d"}`, `field "_op" is "d"`},
		{"Link", "{\"caller\":\"a\",\"x\":\"\xe9\"}", "byte 20 (0xe9) is not valid UTF-8"},
		{"Link", `{"caller":"\ud83d!"}`, "half of a character"},
		{"Link", `{"caller":007}`, "leading zero"},
		{"Link", `{"caller":1.2.3}`, "malformed JSON at byte 14"},
		{"Link", `{"caller":NaN}`, "expected a value"},
		{"Link", `{"caller":"a\q"}`, "an escape"},
		{"Link", `{"caller":"a"}{"caller":"b"}`, "the end of the record"},
		{"Link", `{"caller":"a"`, "found the end"},
		{"Link", `["a"]`, "not a JSON object"},
		{"Link", ``, "empty"},
		{"Link", `{"x":` + strings.Repeat("[", 100_000), "200 levels"},
		{"Link", `{"caller":"` + strings.Repeat("a", scan.MaxRecordBytes) + `"}`, "limit of 4 MiB"},
		{"Call", `{"caller":"a","start":" "}`, `field "start" is blank`},
		{"Call", `{"caller":"a"}`, `field "start" is missing`},
		{"Call", `{"caller":"a","start":"03/04/2020"}`, "time_format"},
		{"Call", `{"caller":"a","start":0,"duration":"\u001b[1m"}`, `field "duration" is "\x1b[1m": not a number`},
		{"Call", `{"caller":"a","start":0,"duration":true}`, "not a number"},
		{"Keyed", `{"id":"","caller":"a","start":0}`, `field "id" is blank`},
		{"Keyed", `{"id":1,"caller":"a","start":0,"until":"soon"}`, `field "until" is "soon"`},
		{"Phone", `{"id":1,"city":["a"]}`, `field "city"`},
		{"Dated", `{"id":1,"city":"a"}`, `field "since" is missing`},
		{"Dated", `{"id":1,"_op":"delete","since":"soon"}`, `field "since" is "soon"`},
	} {
		_, err := decodeOne(t, spec.Source{Into: c.into}, nil, []byte(c.record))
		must.Fail(t, err, c.want)
	}
}

func TestFieldPaths(t *testing.T) {
	source := spec.Source{Into: "Call", Fields: map[string]string{
		"caller": "a.b.c", "callees": "a.b.d", "start": "_timestamp", "duration": "a.b.d",
	}}
	for _, record := range []string{
		`{"a":{"b":{"c":"x","d":2}}}`,
		`{"a.b.c":"x","a.b":{"d":2}}`,
		`{"a":{"b.c":"x","b.d":2},"_timestamp":99}`,
		`{"a.b.c":"x","a":{"b":{"c":"nested loses","d":2}}}`,
	} {
		if got, err := decodeOne(t, source, nil, []byte(record)); got != "[x] [2] 1970-01-01T00:00:01Z 2" {
			t.Errorf("%s gives %q, %v", record, got, err)
		}
	}
}

func TestTombstones(t *testing.T) {
	source := spec.Source{Into: "Dated", Fields: map[string]string{"id": "phone.number"}}
	for key, want := range map[string]string{
		`007`: "delete 007:", `7`: "delete 7:", `null`: "delete null:", `"7"`: "delete 7:", `{A-1}`: "delete {A-1}:",
		`{"phone":{"number":7}}`: "delete 7:", `{"id":"7"}`: "delete 7:", `{"number":7}`: "delete 7:",
		`{"id":7,"since":5}`: "delete 7: 1970-01-01T00:00:05Z",
	} {
		if got, err := decodeOne(t, source, []byte(key), nil); got != want {
			t.Errorf("key %s gives %q, %v; want %q", key, got, err, want)
		}
	}
	for key, want := range map[string]string{``: "no Kafka key", `{"other":7}`: `no field "phone.number"`, "\x00\x00\x00\x07": "not text"} {
		_, err := decodeOne(t, source, []byte(key), nil)
		must.Fail(t, err, want)
	}
	_, err := decodeOne(t, spec.Source{Into: "Link"}, []byte("7"), nil)
	must.Fail(t, err, "a delete needs a key")
}

func TestTimeFormats(t *testing.T) {
	zone, err := time.LoadLocation("Europe/Brussels")
	must.Do(t, err)
	for _, c := range []struct{ format, text, want string }{
		{"%d/%m/%Y %H:%M", "3/4/2020 09:05", "2020-04-03T07:05:00Z"},
		{"%F %R", "2024-10-27 02:30", "2024-10-27T00:30:00Z"},
		{"%Y%m%d", "20200131", "2020-01-30T23:00:00Z"},
		{"%a, %e %B %y %I:%M %p %z", "Mon,  6 JAN 69 12:15 am -01:30", "1969-01-06T01:45:00Z"},
		{"%D %T.%f%z", "12/31/68 23:59:59.25Z", "2068-12-31T23:59:59.25Z"},
		{"Q1 %Y-%j%%", "Q1 2020-366%", "2020-12-30T23:00:00Z"},
		{"unix", "100000000000.5", "5138-11-16T09:46:40.5Z"},
		{"unix_ms", "-1", "1969-12-31T23:59:59.999Z"},
		{"unix_us", "1500000", "1970-01-01T00:00:01.5Z"},
		{"unix_ns", "1735687800000000001", "2024-12-31T23:30:00.000000001Z"},
		{"unix", "1e15", ""},
		{"unix", "2020-01-01", ""},
		{"%d/%m/%Y", "30/02/2020", ""},
		{"%d/%m/%Y", "01/02/20", ""},
		{"%d/%m/%Y", "01/02/2020 10:00", ""},
		{"%Y-%j", "2021-366", ""},
	} {
		parse, err := notation.NewTimeParser(c.format, zone)
		must.Do(t, err)
		got, err := parse([]byte(c.text))
		if (err != nil) != (c.want == "") || err == nil && ingesttest.TimeWords(got)[0] != c.want {
			t.Errorf("%q as %q gives %v, %v; want %q", c.text, c.format, ingesttest.TimeWords(got), err, c.want)
		}
	}
	for format, want := range map[string]string{
		"%Y %Q": "unknown directive %Q", "%Y%": "unknown directive", "yyyy-MM-dd": "no year", "%Y-%M-%d": "no month", "%F %I": "%p",
	} {
		must.Fail(t, notation.CheckTimeFormat(format), want)
	}
}

// FuzzMessage checks that a Kafka record is either refused or adds one whole row.
func FuzzMessage(f *testing.F) {
	f.Add(
		[]byte("1"),
		[]byte(
			`{"id":1,"caller":"a","callees":["b",2],"net":{"name":"x"},"start":"2020-01-01","until":1e9,"duration":"1.5"}`),
		int64(5),
	)
	f.Add([]byte(`{"id":"a","since":"2020-01-01"}`), []byte(nil), int64(-1))
	f.Add([]byte(`"\u00e9"`), []byte(`{"id":"a","_op":"delete","city":[]}`), int64(0))
	f.Fuzz(func(t *testing.T, key, value []byte, timestampMillis int64) {
		if len(value) == 0 {
			value = nil
		}
		for _, source := range []spec.Source{
			{Into: "Keyed", Topic: ingesttest.Topic, Fields: map[string]string{"network": "net.name"}},
			{Into: "Call", Topic: ingesttest.Topic, Fields: map[string]string{"start": "_timestamp"}},
			{Into: "Dated", Topic: ingesttest.Topic},
		} {
			m, err := spec.NewMapping(source, ingesttest.Schema)
			must.Do(t, err)
			var got ingesttest.Outcome
			dict := graphoid.NewDictionary()
			d := decode.New(m, dict)
			err = d.AddMessage(key, value, timestampMillis, new(m.NewPresence()))
			got.Add(d.Cut(), dict)
			if (err == nil) != (len(got.Rows) == 1) || !utf8.ValidString(strings.Join(got.Rows, "")) {
				t.Fatalf("%s: the error %v comes with the rows %q", source.Into, err, got.Rows)
			}
		}
	})
}
