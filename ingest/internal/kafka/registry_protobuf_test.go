package kafka

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// registryOf serves answers by their path, and after a space the subject if one is asked for.
func registryOf(t *testing.T, answers map[string]string) spec.TopicOptions {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked := r.URL.Path
		if r.URL.Query().Has("subject") {
			asked += " " + r.URL.Query().Get("subject")
		}
		switch answers[asked] {
		case "":
			http.Error(w, `{"error_code":40403}`, http.StatusNotFound)
		case "forbidden":
			http.Error(w, `{"error_code":40301}`, http.StatusForbidden)
		default:
			_, _ = fmt.Fprint(w, answers[asked])
		}
	}))
	t.Cleanup(server.Close)
	return spec.TopicOptions{Registry: &spec.SchemaRegistry{URLs: []string{server.URL}}}
}

func protoAnswer(text, rest string) string {
	return fmt.Sprintf(`{"schemaType":"PROTOBUF","schema":%q%s}`, `syntax = "proto3"; `+text, rest)
}

const schemaOne, schemaTwo = "\x00\x00\x00\x00\x01", "\x00\x00\x00\x00\x02"

func TestMessageIndexesBesideMaps(t *testing.T) {
	const nested = `message A { int32 id = 1; } message B { int32 id = 1; } message C { string id = 1; } }`
	const entry = `repeated MEntry m = 1; message MEntry { option map_entry = true; int32 key = 1; int32 value = 2; } `
	options := registryOf(t, map[string]string{
		"/schemas/ids/1": protoAnswer(`message O { map<int32, int32> m = 1; `+nested, ""),
		"/schemas/ids/2": protoAnswer(`message O { `+entry+nested, ""),
	})
	const number, text = "\x08\x07", "\x0a\x01x"
	ingesttest.WantOpened(t, spec.Source{Into: "Bare", Fields: map[string]string{"id": "_schema"}, TopicOptions: options},
		// Java counts the messages that the text declares.
		ingesttest.OpenCase{Value: schemaOne + "\x04\x00\x00" + number, Want: "O.A:"},
		ingesttest.OpenCase{Value: schemaOne + "\x04\x00\x02" + number, Want: "O.B:"},
		ingesttest.OpenCase{Value: schemaOne + "\x04\x00\x04" + text, Want: "O.C:"},
		// Python counts entries too, and the registry prints them in its text.
		ingesttest.OpenCase{Value: schemaTwo + "\x04\x00\x02" + number, Want: "O.A:"},
		ingesttest.OpenCase{Value: schemaTwo + "\x04\x00\x04" + number, Want: "O.B:"},
		// Go counts them and does not print them.
		ingesttest.OpenCase{Value: schemaOne + "\x04\x00\x04" + number, Want: "O.B:"},
		ingesttest.OpenCase{Value: schemaOne + "\x04\x00\x06" + text, Want: "O.C:"},
		ingesttest.OpenCase{Value: schemaOne + "\x04\x00\x08" + text, Want: "! message 4"},
	)
}

func TestImportsThatARegistryHasBuiltIn(t *testing.T) {
	types := map[string]string{
		"confluent/type/decimal":  "confluent.type.Decimal",
		"confluent/types/decimal": "confluent.type.Decimal",
		"confluent/type/variant":  "confluent.type.Variant",
	}
	for file, name := range map[string]string{
		"calendar_period": "CalendarPeriod", "color": "Color", "date": "Date", "datetime": "DateTime",
		"dayofweek": "DayOfWeek", "decimal": "Decimal", "expr": "Expr", "fraction": "Fraction", "interval": "Interval",
		"latlng": "LatLng", "localized_text": "LocalizedText", "money": "Money", "month": "Month",
		"phone_number": "PhoneNumber", "postal_address": "PostalAddress", "quaternion": "Quaternion",
		"timeofday": "TimeOfDay",
	} {
		types["google/type/"+file] = "google.type." + name
	}
	for file, name := range types {
		text := fmt.Sprintf(`import "%s.proto"; message M { int32 id = 1; %s other = 2; }`, file, name)
		options := registryOf(t, map[string]string{"/schemas/ids/1": protoAnswer(text, "")})
		ingesttest.WantOpened(t, spec.Source{Into: "Bare", TopicOptions: options},
			ingesttest.OpenCase{Value: schemaOne + "\x00\x08\x07", Want: "7:"})
	}
	const weekday = `import "google/type/dayofweek.proto"; message M { google.type.DayOfWeek id = 1; }`
	options := registryOf(t, map[string]string{"/schemas/ids/1": protoAnswer(weekday, "")})
	ingesttest.WantOpened(t, spec.Source{Into: "Bare", TopicOptions: options},
		ingesttest.OpenCase{Value: schemaOne + "\x00\x08\x07", Want: "SUNDAY:"})
}

func TestSchemasInContexts(t *testing.T) {
	refers := func(subject, to string) string {
		return fmt.Sprintf(`,"subject":%q,"references":[{"name":"%s.proto","subject":%q,"version":1}]`,
			subject, to[len(to)-1:], to)
	}
	options := registryOf(t, map[string]string{
		"/schemas/ids/1": protoAnswer(`message Wrong { int32 other = 1; }`, ""),
		"/schemas/ids/1 " + ingesttest.Topic + "-key": protoAnswer(`message K { sint32 id = 1; }`, ""),
		"/schemas/ids/1 " + ingesttest.Topic + "-value": protoAnswer(`import "a.proto"; message V { A id = 1; }`,
			refers(":.eu:v", "a")),
		"/subjects/:.eu:a/versions/1": protoAnswer(`import "b.proto"; message A { B b = 1; }`,
			refers(":.eu:a", ":.us:b")),
		"/subjects/:.us:b/versions/1":                   protoAnswer(`message B { int32 n = 1; }`, ""),
		"/schemas/ids/2 " + ingesttest.Topic + "-value": "forbidden",
		"/schemas/ids/2":                                protoAnswer(`message ByRecordName { int32 id = 1; }`, ""),
	})
	ingesttest.WantOpened(t, spec.Source{Into: "Bare", Fields: map[string]string{"id": "id.b.n"}, TopicOptions: options},
		ingesttest.OpenCase{Value: schemaOne + "\x00\x0a\x04\x0a\x02\x08\x07", Want: "7:"})
	ingesttest.WantOpened(t, spec.Source{Into: "Bare", TopicOptions: options},
		ingesttest.OpenCase{Key: schemaOne + "\x00\x08\x07", Want: "delete -4:"},
		ingesttest.OpenCase{Value: schemaTwo + "\x00\x08\x07", Want: "7:"})
}
