package decode_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var connect = spec.TopicOptions{Envelope: spec.ConnectEnvelope}

func typedField(name, semantic string) string {
	return fmt.Sprintf(`{"field":%q,"name":"io.debezium.%s"}`, name, semantic)
}

// wantChanged sends a row as an update and flattened, with the types of its fields unless there are none.
func wantChanged(t *testing.T, source spec.Source, types, row, want string) {
	t.Helper()
	update, flat := ingesttest.Event("u", "null", row), row
	if types != "" {
		update, flat = wrapped(types, update), `{"schema":{"fields":[`+types+`]},"payload":`+row+`}`
	}
	source.TopicOptions = debezium
	ingesttest.WantOpened(t, source, ingesttest.OpenCase{Value: update, Want: want})
	source.TopicOptions = connect
	ingesttest.WantOpened(t, source, ingesttest.OpenCase{Value: flat, Want: want})
}

func eachPlaceholderByte(format string) string {
	var items []string
	for _, c := range []byte("__debezium_unavailable_value") {
		items = append(items, fmt.Sprintf(format, c))
	}
	return "[" + strings.Join(items, ",") + "]"
}

func TestEveryFormOfTheUnavailableValue(t *testing.T) {
	const leftOut = "! REPLICA IDENTITY"
	row := func(callees string) string {
		return `{"id":1,"caller":"a","start":"2026-01-01","callees":` + callees + `}`
	}
	for _, callees := range []string{
		eachPlaceholderByte("%d"),
		eachPlaceholderByte("%d.0"),
		eachPlaceholderByte(`"%d.00"`),
		`["__debezium_unavailable_value"]`,
		`["b68a35a7-17ad-35b3-af2a-ae46edb4545a"]`,
		`"X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ=="`,
		`["X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ=="]`,
		`"5f5f646562657a69756d5f756e617661696c61626c655f76616c7565"`,
	} {
		wantChanged(t, spec.Source{Into: "Keyed"}, "", row(callees), leftOut)
		first := map[string]string{"callees": "callees[0]"}
		wantChanged(t, spec.Source{Into: "Keyed", Fields: first}, "", row(callees), leftOut)
		wantChanged(t, spec.Source{Into: "Bare"}, "", row(callees), "1:")
	}
	const dates = `{"field":"callees","items":{"name":"io.debezium.time.Date"}}`
	wantChanged(t, spec.Source{Into: "Keyed"}, dates, row(eachPlaceholderByte("%d")), leftOut)
	wantChanged(t, spec.Source{Into: "Bare", Fields: map[string]string{"id": "callees[0]"}}, "",
		row(strings.Replace(eachPlaceholderByte("%d"), "100", "99", 1)), "95:")

	const hstore = `{"__debezium_unavailable_value":"__debezium_unavailable_value"}`
	for _, tags := range []string{hstore, fmt.Sprintf("%q", hstore)} {
		row := `{"id":1,"kind":"a","tags":` + tags + `}`
		wantChanged(t, spec.Source{Into: "Phone", Fields: map[string]string{"city": "tags.city"}}, "", row, leftOut)
		wantChanged(t, spec.Source{Into: "Bare", Filter: spec.Filter{Where: spec.Where{"tags.state": {"on"}}}}, "", row,
			leftOut)
		others := spec.Filter{Where: spec.Where{"tags.x": {"y"}, "kind": {"b"}}}
		ingesttest.WantOpened(t, spec.Source{Into: "Bare", Filter: others, TopicOptions: debezium},
			ingesttest.OpenCase{Value: ingesttest.Event("c", "null", row), Want: passedOver})
	}
}

func TestAStoredPlaceholderIsReadAgainAsItWasCounted(t *testing.T) {
	records := []graphoid.MemberRecord{{Whole: []byte(`{"id":1,"city":"X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ=="}`)}}
	dict := graphoid.NewDictionary()
	must.Do(
		t,
		decode.RereadMembers(spec.Source{Into: "Phone", Topic: ingesttest.Topic, TopicOptions: debezium}, ingesttest.Schema,
			dict, records),
	)
	ingesttest.WantLines(t, ingesttest.TextsOf(records[0].Levels, dict), "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==")
}

func TestFlattenedRowsKeepTheGuards(t *testing.T) {
	for _, options := range []spec.TopicOptions{connect, debezium} {
		ingesttest.WantOpened(t, spec.Source{Into: "Keyed", TopicOptions: options},
			ingesttest.OpenCase{Value: `{"id":1,"caller":"a","start":20454,"__deleted":"false"}`, Want: "! unix_days"})
		ingesttest.WantOpened(t, spec.Source{Into: "Link", TopicOptions: options},
			ingesttest.OpenCase{Value: `{"caller":1,"__deleted":"false"}`, Want: "! add.fields"},
			ingesttest.OpenCase{Value: `{"caller":1,"__deleted":"false","__op":"c"}`, Want: "[1] []"},
			ingesttest.OpenCase{Value: `{"caller":1,"__deleted":"false"}`, Header: "__op=r", Want: "[1] []"},
			ingesttest.OpenCase{Value: `{"caller":1}`, Header: "__op=u", Want: "! an update needs a key"})
	}
	ingesttest.WantOpened(t, spec.Source{Into: "Call", TopicOptions: connect},
		ingesttest.OpenCase{Value: `{"caller":"a","start":20454}`, Want: "! unix_days"},
		ingesttest.OpenCase{Value: `{"caller":"a","start":1767225600}`, Want: "[a] [] 2026-01-01T00:00:00Z null"})
	ingesttest.WantOpened(t, spec.Source{Into: "Link"},
		ingesttest.OpenCase{Value: `{"caller":1,"__op":"u"}`, Want: "! an update needs a key"})
}

func TestJSONAndSetColumns(t *testing.T) {
	keyed := func(callees string) string { return "1: [a] [" + callees + "] [(unknown)] 2026-01-01T00:00:00Z null" }
	for _, c := range []struct{ semantic, path, text, want string }{
		{"data.Json", "to", `["b", 7]`, keyed("b|7")},
		{"data.Json", "to", `"b"`, keyed("b")},
		{"data.Json", "to", `null`, keyed("")},
		{"data.Json", "to", `{"n": 1}`, "! an object stands for a single value"},
		{"data.Json", "to[].n", `[{"n": 1}, {"n": 2}]`, keyed("1|2")},
		{"data.Json", "to.n", `{"n": [1]}`, keyed("1")},
		{"data.EnumSet", "to", `b,c`, keyed("b|c")},
		{"data.EnumSet", "to", ``, keyed("")},
		{"data.Xml", "to", `b,c`, keyed("b,c")},
		{"", "to", `["b", 7]`, keyed("b|7")},
	} {
		types := typedField("to", c.semantic)
		if c.semantic == "" {
			types = ""
		}
		row := fmt.Sprintf(`{"id":1,"caller":"a","start":"2026-01-01","to":%q}`, c.text)
		wantChanged(t, spec.Source{Into: "Keyed", Fields: map[string]string{"callees": c.path}}, types, row, c.want)
	}
	wantChanged(t, spec.Source{Into: "Phone"}, typedField("city", "data.EnumSet"), `{"id":1,"city":"a,b"}`, "1: a,b null")

	avro := ingesttest.WriteFile(t, "r.avsc", `{"type":"record","name":"R","fields":[
		{"name":"caller","type":{"type":"string","connect.name":"io.debezium.data.Json"}},
		{"name":"callees","type":["null",{"type":"string","connect.name":"io.debezium.data.EnumSet"}]}]}`)
	ingesttest.WantOpened(t, spec.Source{Into: "Link", TopicOptions: spec.TopicOptions{Schema: avro}},
		ingesttest.OpenCase{Value: "\x06[7]\x02\x06b,c", Want: "[7] [b|c]"})
	proto := ingesttest.WriteFile(t, "r.proto", `syntax = "proto3"; message R { string callees = 1
		[(confluent.field_meta) = {params: [{key: "connect.name", value: "io.debezium.data.EnumSet"}]}]; }`)
	ingesttest.WantOpened(t, spec.Source{Into: "Link", TopicOptions: spec.TopicOptions{Schema: proto}},
		ingesttest.OpenCase{Value: "\x0a\x03b,c", Want: "[] [b|c]"})
}

// The values are those that Debezium 3.4 and 3.7 give for PostgreSQL, in snapshots and from its log.
func TestInfinitiesOfEachTimeType(t *testing.T) {
	for _, c := range []struct{ semantic, positive, negative string }{
		{"Date", `2146033979`, `-2147472691`},
		{"Date", `-2147472692`, `-2147472691`},
		{"Date", `-622191234`, `-625821272`},
		{"Timestamp", `9223372036825200`, `-9223372036832400`},
		{"MicroTimestamp", `9223372036825200000`, `-9223372036832400000`},
		{"NanoTimestamp", `9223372036854775807`, `-9223372036854775808`},
		{"NanoTimestamp", `-29575808000`, `22375808000`},
		{"ZonedTimestamp", `"infinity"`, `"-infinity"`},
		{"IsoDate", `"+5877611-06-21Z"`, `"-5877611-06-22Z"`},
		{"IsoDate", `"-5877611-06-21Z"`, `"-5877611-06-22Z"`},
		{"IsoDate", `"+292278994-08-16Z"`, `"+292269055-12-02Z"`},
		{"IsoTimestamp", `"+292278994-08-16T23:00:00Z"`, `"-292275055-05-16T23:00:00Z"`},
		{"StructuredDate", `{"year":null,"specialValue":"POSITIVE_INFINITY"}`, `{"specialValue":"NEGATIVE_INFINITY"}`},
	} {
		for _, types := range []string{"", typedField("at", "time."+c.semantic)} {
			row := func(at string) string { return `{"id":1,"caller":"a","start":"2026-01-01","at":` + at + `}` }
			lasting := spec.Source{Into: "Keyed", Fields: map[string]string{"until": "at"}}
			wantChanged(t, lasting, types, row(c.positive), "1: [a] [] [(unknown)] 2026-01-01T00:00:00Z null")
			wantChanged(t, lasting, types, row(c.negative), "! an infinity")
			dated := spec.Source{Into: "Dated", Fields: map[string]string{"since": "at"}}
			wantChanged(t, dated, types, row(c.positive), "! an infinity")
			wantChanged(t, dated, types, row(c.negative), "1: (unknown) 0001-01-01T00:00:00Z")
		}
	}
}

func TestTimesWithoutAZoneAreInTheCubes(t *testing.T) {
	schema := *ingesttest.Schema
	schema.Zone = time.FixedZone("", -3*3600)
	const clock = `"year":2026,"month":1,"day":1,"hour":10,"minute":0,"second":0,"nanos":500000000,"specialValue":null`
	for _, c := range []struct{ semantic, value, want string }{
		{"IsoDate", `"2026-01-01Z"`, "03:00:00Z"},
		{"IsoTimestamp", `"2026-01-01T10:00:00.5Z"`, "13:00:00.5Z"},
		{"ZonedTimestamp", `"2026-01-01T10:00:00.5Z"`, "10:00:00.5Z"},
		{"StructuredDate", `{"year":2026,"month":1,"day":1,"specialValue":null}`, "03:00:00Z"},
		{"StructuredTimestamp", `{` + clock + `}`, "13:00:00.5Z"},
		{"StructuredZonedTimestamp", `{` + clock + `,"offsetSeconds":7200}`, "08:00:00.5Z"},
	} {
		types, row := typedField("since", "time."+c.semantic), `{"since":`+c.value+`}`
		record := graphoid.Reject{
			Key:    []byte(`{"schema":{"fields":[` + types + `]},"payload":{"n":1,"since":` + c.value + `}}`),
			Record: []byte(wrapped(types, ingesttest.Event("c", "null", row))),
		}
		source := spec.Source{
			Into:         "Dated",
			Topic:        ingesttest.Topic,
			Fields:       map[string]string{"id": "_key"},
			TopicOptions: debezium,
		}
		dict := graphoid.NewDictionary()
		chunk, causes, err := file.RereadRejects(t.Context(), source, &schema, dict, []graphoid.Reject{record})
		must.Do(t, err)
		must.Do(t, causes[0])
		var got ingesttest.Outcome
		got.Add(chunk, dict)
		// The key stays as it is written, and so as it is stored.
		ingesttest.WantLines(t, got.Rows, `{"n":1,"since":`+c.value+`}: (unknown) 2026-01-01T`+c.want)
	}
}

func TestAnInfinityInAKeyStaysAsItIsStored(t *testing.T) {
	key := `{"schema":{"fields":[` + typedField("to", "time.Date") + `]},"payload":{"n":1,"to":-622191234}}`
	ingesttest.WantOpened(t, spec.Source{Into: "Bare", Fields: map[string]string{"id": "_key"}, TopicOptions: debezium},
		ingesttest.OpenCase{Key: key, Want: `delete {"n":1,"to":"-infinity"}:`})
}

func TestAnIsoTimestampKeepsItsZAsAKeyOrALabel(t *testing.T) {
	const at = "2026-01-01T10:00:00Z"
	types, row := typedField("start", "time.IsoTimestamp"), `{"caller":"a","start":"`+at+`"}`
	source := spec.Source{Into: "Keyed", Fields: map[string]string{"id": "start", "network": "start"}}
	wantChanged(t, source, types, row, at+": [a] [] ["+at+"] "+at+" null")

	source = spec.Source{
		Into:         "Dated",
		Fields:       map[string]string{"id": "_key", "since": "_key.start"},
		TopicOptions: connect,
	}
	key := `{"schema":{"fields":[` + types + `]},"payload":` + row + `}`
	ingesttest.WantOpened(t, source, ingesttest.OpenCase{Key: key, Value: `{}`, Want: row + ": (unknown) " + at})
}

func TestEachFieldDecodesItsOwnPath(t *testing.T) {
	types := typedField("address", "data.Json") + "," + typedField("device", "data.Json") + "," +
		typedField("set", "data.EnumSet")
	const row = `{"id":1,"caller":"a","start":"2026-01-01","set":"b,c","list":"[1,2]",` +
		`"address":"{\"city\":\"Salta\"}","device":"{\"address\":\"x\"}"}`
	for _, c := range []struct{ types, callees, network, want string }{
		{types, "address.city", "device.address", "[Salta] [x]"},
		{types, "device.address", "address.city", "[x] [Salta]"},
		{types, "address.city", "address", `[Salta] [{"city":"Salta"}]`},
		{types, "set", "set", "[b|c] [b,c]"},
		{types, "set", "set[1]", "[b|c] [c]"},
		{types, "list", "list", "[[1,2]] [[1,2]]"},
		{"", "list", "list", "[1|2] [[1,2]]"},
	} {
		source := spec.Source{Into: "Keyed", Fields: map[string]string{"callees": c.callees, "network": c.network}}
		wantChanged(t, source, c.types, row, "1: [a] "+c.want+" 2026-01-01T00:00:00Z null")
	}
	wantChanged(t, spec.Source{Into: "Keyed", Fields: map[string]string{"caller": "device"}}, types, row,
		`1: [{"address":"x"}] [] [(unknown)] 2026-01-01T00:00:00Z null`)
}

func TestConnectReadsPlainNumbersAsTimes(t *testing.T) {
	bare := func(since string) string { return `{"id":1,"since":` + since + `}` }
	typed := func(since string) string {
		return `{"schema":{"fields":[{"field":"since","type":"int64"}]},"payload":` + bare(since) + `}`
	}
	ingesttest.WantOpened(t, spec.Source{Into: "Dated", TopicOptions: connect},
		ingesttest.OpenCase{Value: typed("0"), Want: "1: (unknown) 1970-01-01T00:00:00Z"},
		ingesttest.OpenCase{Value: typed("60"), Want: "1: (unknown) 1970-01-01T00:01:00Z"},
		ingesttest.OpenCase{Value: typed("-622191234"), Want: "1: (unknown) 1950-04-14T17:06:06Z"},
		ingesttest.OpenCase{Value: bare("0"), Want: "1: (unknown) 1970-01-01T00:00:00Z"},
		ingesttest.OpenCase{Value: bare("500000000"), Want: "1: (unknown) 1985-11-05T00:53:20Z"},
		ingesttest.OpenCase{Value: bare("4102444800"), Want: "1: (unknown) 2100-01-01T00:00:00Z"},
		ingesttest.OpenCase{Value: bare("-3650"), Want: "! unix_days"},
		ingesttest.OpenCase{Value: bare("253402214400000000"), Want: "! unix_us"},
		ingesttest.OpenCase{Value: bare(`500000000,"__op":"c"`), Want: "! unix_ms"})
}

func TestAPlaceholderBesideThePathIsNoFault(t *testing.T) {
	const big = `"big":"__debezium_unavailable_value"`
	source := spec.Source{
		Into: "Link", Fields: map[string]string{"caller": "after.a", "callees": "after.to[].n"}, TopicOptions: connect,
	}
	ingesttest.WantOpened(t, source,
		ingesttest.OpenCase{Value: `{"after":{"a":1,` + big + `,"to":[{"n":2,` + big + `}]}}`, Want: "[1] [2]"},
		ingesttest.OpenCase{Value: `{"after":{"a":1,"to":["__debezium_unavailable_value"]}}`, Want: "! REPLICA IDENTITY"},
		ingesttest.OpenCase{Value: `{"after":{"a":1,"to":` + eachPlaceholderByte("%d") + `}}`, Want: "! REPLICA IDENTITY"})
}

func TestADeleteEndsAMemberAtTheChangeWhateverItsIsoTimestamp(t *testing.T) {
	const change = `{"op":"d","ts_ms":1780000000000,"before":{"id":1,"since":"2026-01-01T10:00:00Z"}}`
	types := `{"field":"before","fields":[` + typedField("since", "time.IsoTimestamp") + `]}`
	ingesttest.WantOpened(t, spec.Source{Into: "Dated", TopicOptions: debezium}, ingesttest.OpenCase{
		Value: `{"schema":{"fields":[` + types + `]},"payload":` + change + `}`,
		Want:  "delete 1: 2026-05-28T20:26:40Z",
	})
}
