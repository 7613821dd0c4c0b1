package transcode

import (
	"path/filepath"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

const callProto = `syntax = "proto3";
package tel;
import "google/protobuf/timestamp.proto";
import "google/protobuf/duration.proto";
import "google/protobuf/wrappers.proto";
import "google/protobuf/struct.proto";
import "google/type/date.proto";
import "confluent/type/decimal.proto";
import "confluent/meta.proto";
import "nowhere/validate.proto";
message Call {
  string caller = 1 [(validate.rules).string.min_len = 1];
  repeated sint32 hops = 2;
  optional int64 duration = 3;
  Kind kind = 4;
  oneof via { string tower = 5; Call relay = 6; }
  map<int32, string> notes = 7;
  enum Kind { VOICE = 0; VIDEO = 1; }
}
message Numbers { int32 a = 1; uint64 b = 2; sfixed32 c = 3; fixed64 d = 4; float e = 5; double f = 6; bool g = 7; bytes h = 8; }
message Known {
  google.protobuf.Timestamp at = 1;
  google.protobuf.Duration took = 2;
  google.protobuf.Int64Value count = 3;
  google.protobuf.Struct extra = 4;
  google.type.Date day = 5;
  confluent.type.Decimal price = 6;
  int32 born = 7 [(confluent.field_meta) = { params: [{key: "connect.name", value: "io.debezium.time.Date"}] }];
}
message Printed {
  repeated TagsEntry tags = 1;
  message TagsEntry { option map_entry = true; string key = 1; int32 value = 2; }
}`

func encodeProto(tb testing.TB, schema *Schema, text string) []byte {
	tb.Helper()
	message := dynamicpb.NewMessage(schema.message)
	must.Do(tb, prototext.Unmarshal([]byte(text), message))
	data, err := proto.Marshal(message)
	must.Do(tb, err)
	return data
}

func TestProtobuf(t *testing.T) {
	const blankCall = `{"caller":"","hops":[],"duration":null,"kind":"VOICE","tower":null,"relay":null,"notes":{}}`
	for _, c := range []struct {
		message string
		parts   []string
		want    string
	}{
		{"Call", nil, blankCall},
		{
			"tel.Call", []string{`caller: "é" hops: [1, -2] duration: 0 kind: VIDEO relay {} notes {key: -1 value: "x"}`},
			`{"caller":"é","hops":[1,-2],"duration":0,"kind":"VIDEO","tower":null,"relay":` + blankCall + `,"notes":{"-1":"x"}}`,
		},
		{
			"Call", []string{`caller: "a" hops: 1 relay {}`, `caller: "b" hops: 2 kind: 9 tower: "t"`},
			`{"caller":"b","hops":[1,2],"duration":null,"kind":9,"tower":"t","relay":null,"notes":{}}`,
		},
		{
			"Numbers", []string{`a: -1 b: 18446744073709551615 c: -2 d: 3 e: 0.1 f: 1e300 g: true h: "\377"`},
			`{"a":-1,"b":18446744073709551615,"c":-2,"d":3,"e":0.1,"f":1e+300,"g":true,"h":"/w=="}`,
		},
		{"Known", []string{`count {}`}, `{"at":null,"took":null,"count":0,"extra":null,"day":null,"price":null,"born":"1970-01-01"}`},
		{
			"Known", []string{`at {seconds: 1476102600}`, `at {nanos: 5000} took {seconds: -10 nanos: -500000000} count {value: 7} born: 17084
				extra {fields {key: "a" value {list_value {values {number_value: 1} values {null_value: NULL_VALUE}}}}}
				day {year: 2016 month: 2 day: 9} price {value: "\007\320" scale: 2}`},
			`{"at":"2016-10-10T12:30:00.000005Z","took":-10.5,"count":7,"extra":{"a":[1,null]},"day":"2016-02-09","price":20.00,"born":"2016-10-10"}`,
		},
		{"Printed", []string{`tags {key: "a" value: 1}`}, `{"tags":{"a":1}}`},
	} {
		schema := load(t, "call.proto#"+c.message, callProto)
		// A field that a later version has added comes first.
		data := protowire.AppendString(protowire.AppendTag(nil, 99, protowire.BytesType), "new")
		for _, part := range c.parts {
			data = append(data, encodeProto(t, schema, part)...)
		}
		wantJSON(t, NewReader(nil), Encoded{Data: data, Schema: schema}, c.want)
	}
}

func TestProto2AndEditions(t *testing.T) {
	old := load(t, "old.proto", `syntax = "proto2"; message Old {
		optional int32 a = 1 [default = 5]; optional string b = 2; repeated int32 c = 3; optional group G = 4 { optional bool d = 5; } }`)
	wantJSON(t, NewReader(nil), Encoded{Data: encodeProto(t, old, `c: [1, 2] G {d: true}`), Schema: old},
		`{"a":5,"b":null,"c":[1,2],"g":{"d":true}}`)
	edition := load(t, "new.proto",
		`edition = "2023"; message New { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; }`)
	wantJSON(t, NewReader(nil), Encoded{Data: []byte{}, Schema: edition}, `{"a":null,"b":0}`)
}

func TestProtobufFaults(t *testing.T) {
	var deep []byte
	for range MaxDepth {
		deep = protowire.AppendBytes(protowire.AppendTag(nil, 6, protowire.BytesType), deep)
	}
	schema := load(t, "call.proto#Call", callProto)
	for data, want := range map[string]string{
		"\x08\x01": `in field "caller", the bytes are no string`, "\x0a\x05a": "ends too soon", "\x0a\x01\xff": "not UTF-8",
		"\x00\x00\x00\x00\x01\x00": "set kafka.schema_registry", string(deep): "200 levels",
	} {
		_, err := decode(t, NewReader(nil), Encoded{Data: []byte(data), Schema: schema})
		must.Fail(t, err, want)
	}
}

func TestProtoFiles(t *testing.T) {
	root := t.TempDir()
	write(t, filepath.Join(root, "tel/party.proto"),
		`syntax = "proto3"; package tel; message Party { string number = 1; }`)
	path := write(t, filepath.Join(root, "tel/v1/call.proto"),
		`syntax = "proto3"; import "tel/party.proto"; message Call { tel.Party from = 1; } message Sms {}`)
	schema, err := Load(path + "#Call")
	must.Do(t, err)
	wantJSON(t, NewReader(nil), Encoded{Data: []byte("\x0a\x03\x0a\x017"), Schema: schema}, `{"from":{"number":"7"}}`)
	_, err = Load(path)
	must.Fail(t, err, "[#Call #Sms]")
	_, err = Load(
		write(t, filepath.Join(root, "lost.proto"), `syntax = "proto3"; import "gone.proto"; message M { Gone g = 1; }`))
	must.Fail(t, err, "not found: gone.proto")
}

// FuzzProtobuf holds that the library writes again, to the same effect, any message that both can read.
func FuzzProtobuf(f *testing.F) {
	schemas := []*Schema{
		load(f, "call.proto#Call", callProto),
		load(f, "call.proto#Known", callProto),
		load(f, "call.proto#Numbers", callProto),
	}
	f.Add(uint8(0), encodeProto(f, schemas[0], `caller: "a" hops: [1, -2] relay {tower: "t"}`))
	f.Add(
		uint8(1),
		encodeProto(f, schemas[1],
			`at {seconds: 1} took {nanos: 1} price {value: "a"} extra {fields {key: "a" value {bool_value: true}}}`),
	)
	f.Add(uint8(2), encodeProto(f, schemas[2], `a: -1 e: 0.1`))
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		schema := schemas[int(which)%len(schemas)]
		got, err := decode(t, NewReader(nil), Encoded{Data: data, Schema: schema})
		message := dynamicpb.NewMessage(schema.message)
		if err != nil || IsObject(data) || proto.Unmarshal(data, message) != nil {
			return
		}
		// The order of a map's entries is not kept.
		notes := Field([]byte(got), "notes")
		extra := Field([]byte(got), "extra")
		if len(notes) > len("{}") ||
			len(extra) > len("null") {
			return
		}
		again, err := proto.MarshalOptions{Deterministic: true}.Marshal(message)
		must.Do(t, err)
		relay := Field([]byte(got), "relay")
		if len(Field(relay, "notes")) <= len("{}") {
			wantJSON(t, NewReader(nil), Encoded{Data: again, Schema: schema}, got)
		}
	})
}

func BenchmarkProtobuf(b *testing.B) {
	schema := load(b, "call.proto#Call", callProto)
	data := encodeProto(b, schema, `caller: "Ph12345" hops: [1, 2, 3] duration: 70 kind: VIDEO tower: "north"`)
	b.Run("own", func(b *testing.B) {
		r := NewReader(nil)
		buffer := new([]byte)
		b.ReportAllocs()
		for b.Loop() {
			_, err := r.Decode(b.Context(), buffer, Encoded{Data: data, Schema: schema})
			must.Do(b, err)
		}
	})
	b.Run("general", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			message := dynamicpb.NewMessage(schema.message)
			must.Do(b, proto.Unmarshal(data, message))
			_, err := protojson.Marshal(message)
			must.Do(b, err)
		}
	})
}
