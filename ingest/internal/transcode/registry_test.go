package transcode

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func answer(kind, schema, references string) string {
	return fmt.Sprintf(`{"schemaType":%q,"schema":%s,"references":[%s]}`, kind, AppendText(nil, schema), references)
}

var testAnswers = map[string]string{
	"/schemas/ids/1": answer("", `["tel.Party","null"]`, `{"name":"tel.Party","subject":"a/party","version":2}`),
	"/subjects/a%2Fparty/versions/2": answer("",
		`{"type":"record","name":"tel.Party","fields":[{"name":"number","type":"int"}]}`, ""),
	"/schemas/ids/2": answer(
		"PROTOBUF",
		`syntax = "proto3"; import "p.proto"; message A { P p = 1; } message B { map<int32, int32> m = 1; message C { int32 n = 1; } }`,
		`{"name":"p.proto","subject":"p","version":1}`,
	),
	"/subjects/p/versions/1": answer("PROTOBUF", `syntax = "proto3"; message P { int32 n = 1; }`, ""),
	"/schemas/ids/3": answer(
		"JSON",
		`{"properties":{"d":{"oneOf":[{"type":"null"},{"$ref":"#/definitions/D"}]}},"definitions":{"D":{"title":"io.debezium.time.Date"}}}`,
		"",
	),
	"/schemas/ids/4":                 answer("", `{"type":"nonsense"}`, ""),
	"/schemas/guids/" + testGUIDText: answer("PROTOBUF", `syntax = "proto3"; message A {} message B { int32 n = 1; }`, ""),
}

const testGUID, testGUIDText = "0123456789abcdef", "30313233-3435-3637-3839-616263646566"

func startRegistry(t *testing.T, asked *atomic.Int64) *httptest.Server {
	t.Helper()
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Add(1)
		switch user, password, _ := r.BasicAuth(); {
		case user != "me" || password != "hunter2":
			w.WriteHeader(http.StatusUnauthorized)
		case testAnswers[r.URL.EscapedPath()] != "":
			_, _ = fmt.Fprint(w, testAnswers[r.URL.EscapedPath()])
		case strings.HasPrefix(r.URL.Path, "/schemas/"):
			http.Error(w, `{"error_code":40403}`, http.StatusNotFound)
		default:
			http.Error(w, `{"error_code":404}`, http.StatusNotFound)
		}
	}))
	t.Cleanup(server.Close)
	return server
}

func readerOf(t *testing.T, server *httptest.Server, password string, urls ...string) *Reader {
	t.Helper()
	transport, _ := server.Client().Transport.(*http.Transport)
	registry := NewRegistry(urls, "me", password, transport.TLSClientConfig)
	t.Cleanup(registry.Close)
	return NewReader(registry)
}

func TestFraming(t *testing.T) {
	var asked atomic.Int64
	server := startRegistry(t, &asked)
	r := readerOf(t, server, "hunter2", server.URL+"/")
	for range 2 {
		for _, c := range []struct{ header, data, want string }{
			{"", "\x00\x00\x00\x00\x01\x00\x0e", `{"number":7}`},
			{"", "\x00\x00\x00\x00\x02\x00\x0a\x02\x08\x07", `{"p":{"n":7}}`},
			{"", "\x00\x00\x00\x00\x02\x04\x02\x02\x08\x07", `{"n":7}`},
			{"", "\x00\x00\x00\x00\x02\x04\x02\x00\x08\x07", `{"n":7}`},
			{"", "\x00\x00\x00\x00\x03" + `{"d": 1, "e": 1}`, `{"d":"1970-01-02","e":1}`},
			{"\x01" + testGUID + "\x02\x02", "\x08\x07", `{"n":7}`},
			{"\x01" + testGUID + "\x02\x02", `{"corrected":1}`, `{"corrected":1}`},
			{"", `{"plain":1}`, `{"plain":1}`},
			{"", "\x00\x00\x00\x00\x00\x00\x00\x07", "\x00\x00\x00\x00\x00\x00\x00\x07"},
		} {
			wantJSON(t, r, Encoded{Data: []byte(c.data), IDHeader: []byte(c.header)}, c.want)
		}
	}
	if asked.Load() != 6 {
		t.Errorf("the registry was asked %d times for 6 schemas", asked.Load())
	}
	for data, want := range map[string]string{
		"\x00\x00\x00\x00\x02\x02\x0a": "message 5", "\x00\x00\x00\x00\x02": "ends too soon", "\x00\x00\x00\x00\x04": "schema 4 of the registry cannot be used",
	} {
		_, err := decode(t, r, Encoded{Data: []byte(data)})
		must.Fail(t, err, want)
	}
}

func TestOnlyTheRegistrysWordMakesASchemaUnknown(t *testing.T) {
	server := startRegistry(t, new(atomic.Int64))
	distrustful := NewRegistry([]string{server.URL}, "me", "hunter2", nil)
	defer distrustful.Close()
	for _, c := range []struct {
		reader *Reader
		is     error
		want   string
	}{
		{readerOf(t, server, "hunter2", server.URL), ErrUnknown, "does not have schema 9"},
		{readerOf(t, server, "hunter2", server.URL+"/elsewhere", server.URL), ErrUnknown, "does not have schema 9"},
		{readerOf(t, server, "hunter2", server.URL+"/elsewhere"), ErrAway, "HTTP 404"},
		{readerOf(t, server, "hunter3", server.URL), ErrAway, "check the username and password"},
		{NewReader(distrustful), ErrAway, "certificate"},
	} {
		_, err := decode(t, c.reader, Encoded{Data: []byte("\x00\x00\x00\x00\x09")})
		if must.Fail(t, err, c.want); !errors.Is(err, c.is) || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%v, want %q and no password", err, c.is)
		}
	}
}

// FuzzConnect holds the splitting of JSON to encoding/json, and that any schema leaves JSON valid.
func FuzzConnect(f *testing.F) {
	f.Add([]byte(` { "schema" : {"fields":[{"field":"a","items":{"name":"io.debezium.time.Date"}},
		{"field":"b","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}}]}, "payload":{"a":[1, null],"b":"B9A=","c":"\\\"}"} } `))
	f.Add(
		[]byte(
			`{"schema":{"properties":{"a":{"$ref":"#/properties/a"},"b":{"title":"io.debezium.data.VariableScaleDecimal"}}},"payload":{"b":{"scale":1,"value":"AQ=="}}}`,
		),
	)
	f.Add([]byte(`{"schema":{"fields":[{"field":"a","name":"io.debezium.data.Json"},
		{"field":"b","name":"io.debezium.data.EnumSet"}]},"payload":{"a":" [\"x\"]","b":"y,\"z"}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var want map[string]json.RawMessage
		if json.Unmarshal(data, &want) != nil {
			return
		}
		schema, payload := SplitWrapper(data)
		if payload == nil {
			return
		}
		if string(payload) != string(want["payload"]) {
			t.Fatalf("the payload of %q is %q", data, payload)
		}
		uses := Uses{Decoded: map[string]bool{"a": true, "b": true}}
		reader := NewReader(nil)
		reader.Uses = uses
		if out, err := reader.AppendPayload(nil, schema, payload); err == nil && !json.Valid(out) {
			t.Fatalf("%q gives %q", data, out)
		}
		if out := compileJSONSchema(schema, schema, map[string]*jsonType{}).append(nil, payload, uses); !json.Valid(out) {
			t.Fatalf("as a JSON Schema, %q gives %q", data, out)
		}
	})
}
