package transcode

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"math/big"
	"path/filepath"
	"testing"
	"time"

	"github.com/twmb/avro"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

const callAvro = `{"type":"record","name":"Call","namespace":"tel","fields":[
	{"name":"id","type":"long"},
	{"name":"start","type":{"type":"long","logicalType":"timestamp-millis"}},
	{"name":"caller","type":"string"},
	{"name":"callees","type":{"type":"array","items":"string"}},
	{"name":"duration","type":["null","int"]},
	{"name":"kind","type":{"type":"enum","name":"Kind","symbols":["VOICE","VIDEO"]}},
	{"name":"price","type":{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}},
	{"name":"tags","type":{"type":"map","values":["double","Kind"]}},
	{"name":"next","type":["null","tel.Call"]}]}`

func encodeAvro[T any](tb testing.TB, schema string, value T) []byte {
	tb.Helper()
	data, err := avro.MustParse(schema).Encode(value)
	must.Do(tb, err)
	return data
}

func sampleCall(tb testing.TB) []byte {
	tb.Helper()
	return encodeAvro(tb, callAvro, map[string]any{
		"id":       math.MinInt64,
		"start":    time.UnixMilli(1476102600250),
		"caller":   "a\"\n",
		"callees":  []string{"é", "b"},
		"duration": 7,
		"kind":     "VIDEO",
		"price":    big.NewRat(-1205, 100),
		"tags":     map[string]any{"x": 0.1},
		"next":     nil,
	})
}

func TestAvroRecord(t *testing.T) {
	wantJSON(t, NewReader(nil), Encoded{Data: sampleCall(t), Schema: load(t, "call.avsc", callAvro)},
		`{"id":-9223372036854775808,"start":"2016-10-10T12:30:00.25Z","caller":"a\"\u000a","callees":["é","b"],"duration":7,`+
			`"kind":"VIDEO","price":-12.05,"tags":{"x":0.1},"next":null}`)
}

func TestAvroTypes(t *testing.T) {
	long := func(n int64) string { return string(binary.AppendVarint(nil, n)) }
	logical := func(name string) string { return `{"type":"long","logicalType":"` + name + `"}` }
	connect := func(name string) string { return `{"type":"long","connect.name":"io.debezium.time.` + name + `"}` }
	for _, c := range []struct{ schema, data, want string }{
		{logical("date"), long(-1), `"1969-12-31"`},
		{logical("timestamp-micros"), long(-1), `"1969-12-31T23:59:59.999999Z"`},
		{logical("timestamp-nanos"), long(1), `"1970-01-01T00:00:00.000000001Z"`},
		{logical("local-timestamp-millis"), long(1500), `"1970-01-01T00:00:01.5"`},
		{logical("time-millis"), long(45_000_000), `"12:30:00"`},
		{logical("no-such-type"), long(5), `5`},
		{connect("Date"), long(17084), `"2016-10-10"`},
		{connect("MicroTimestamp"), long(1529507596945104), `"2018-06-20T15:13:16.945104"`},
		{connect("MicroTimestamp"), long(9223372036825200000), `"infinity"`},
		{connect("MicroTime"), long(-90_000_500_000), `"-25:00:00.5"`},
		{`{"type":"fixed","name":"D","size":2,"logicalType":"decimal","scale":4}`, "\xff\xff", `-0.0001`},
		{`{"type":"bytes","logicalType":"decimal","scale":1}`, "\x12\x01\x00\x00\x00\x00\x00\x00\x00\x00", `1844674407370955161.6`},
		{`{"type":"bytes","logicalType":"big-decimal"}`, "\x06\x02\x07\x03", `700`},
		{`{"type":"bytes","connect.name":"org.apache.kafka.connect.data.Decimal","connect.parameters":{"scale":"2"}}`, "\x04\x07\xd0", `20.00`},
		{`{"type":"record","name":"io.debezium.data.VariableScaleDecimal","fields":[{"name":"scale","type":"int"},{"name":"value","type":"bytes"}]}`, "\x06\x02\x07", `0.007`},
		{`{"type":"fixed","name":"U","size":16,"logicalType":"uuid"}`, "0123456789abcdef", `"30313233-3435-3637-3839-616263646566"`},
		{`"bytes"`, "\x02\xff", `"/w=="`},
		{`"float"`, "\xcd\xcc\xcc\x3d", `0.1`},
		{`"double"`, "\x00\x00\x00\x00\x00\x00\xf8\x7f", `"NaN"`},
		{`{"type":"array","items":"boolean"}`, "\x03\x04\x01\x00\x02\x01\x00", `[true,false,true]`},
		{`{"type":"record","name":"R","fields":[{"name":"b","aliases":["a","c"],"type":"int","default":"wrong"},{"name":"c","type":"null"}]}`, "\x02", `{"b":1,"a":1,"c":null}`},
		{`{"type":"record","name":"R","fields":[{"name":"d","type":["null","int"],"logicalType":"date"}]}`, "\x02\x02", `{"d":"1970-01-02"}`},
	} {
		wantJSON(t, NewReader(nil), Encoded{Data: []byte(c.data), Schema: load(t, "s.avsc", c.schema)}, c.want)
	}
}

func TestAvroFaults(t *testing.T) {
	call := string(sampleCall(t))
	for _, c := range []struct{ schema, data, want string }{
		{callAvro, call[:18], `in field "caller", it ends too soon`},
		{callAvro, call + "x", "1 bytes are left over"},
		{callAvro, "\x00\x00\x00\x00\x07" + call, "set kafka.schema_registry"},
		{`["null","int"]`, "\x04", "branch 2"},
		{`"string"`, "\x02\xff", "not UTF-8"},
		{`"int"`, "\x80\x80\x80\x80\x10", "an int is 2147483648"},
		{`{"type":"array","items":"null"}`, "\xfe\xff\xff\xff\xff\xff\xff\xff\x7f", "limit of 4 MiB"},
		{`{"type":"record","name":"R","fields":[{"name":"r","type":"R"}]}`, "", "200 levels"},
	} {
		_, err := decode(t, NewReader(nil), Encoded{Data: []byte(c.data), Schema: load(t, "s.avsc", c.schema)})
		must.Fail(t, err, c.want)
	}
	_, err := Load(
		write(t, filepath.Join(t.TempDir(), "s.avsc"), `{"type":"record","name":"R","fields":[{"name":"a","type":"Lost"}]}`))
	must.Fail(t, err, `field "a": the type "Lost" is not defined`)
}

func FuzzAvro(f *testing.F) {
	f.Add(callAvro, sampleCall(f))
	f.Add(`{"type":"map","values":["null",{"type":"bytes","logicalType":"big-decimal"}]}`,
		[]byte("\x02\x00\x02\x06\x02\x07\x03\x00"))
	f.Fuzz(func(t *testing.T, text string, data []byte) {
		schema := &Schema{}
		if schema.compile(t.Context(), "AVRO", []schemaText{{"", []byte(text)}}) == nil {
			_, _ = decode(t, NewReader(nil), Encoded{Data: data, Schema: schema})
		}
	})
}

func BenchmarkAvro(b *testing.B) {
	data := sampleCall(b)
	b.Run("own", func(b *testing.B) {
		r, schema, buffer := NewReader(nil), load(b, "call.avsc", callAvro), new([]byte)
		b.ReportAllocs()
		for b.Loop() {
			_, err := r.Decode(b.Context(), buffer, Encoded{Data: data, Schema: schema})
			must.Do(b, err)
		}
	})
	b.Run("general", func(b *testing.B) {
		schema, out := avro.MustParse(callAvro), new(bytes.Buffer)
		b.ReportAllocs()
		for b.Loop() {
			var value map[string]any
			_, err := schema.Decode(data, &value)
			must.Do(b, err)
			out.Reset()
			must.Do(b, json.NewEncoder(out).Encode(value))
		}
	})
}
