package config

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

const everyKey = `dimensions:
  Phone:
    key: number
    hierarchies:
      - [number, customer, city, country]
      - [operator, country]
    measures: [expected_bill]
    valid_from: since
  Antenna:
  Año: {}
edges:
  Call:
    to: {callees: [Phone]}
    from: {caller: Phone}
    time: start
    labels: {network: text, day: Antenna}
    measures: [duration]
    key: id
    valid_until: ended
sources:
  - {into: Phone, file: in/phones.csv, columns: [number, customer, city, country, operator, expected_bill, since]}
  - {into: Call, topic: calls, fields: {caller: from.number, start: _timestamp}, time_format: "%d/%m/%Y"}
views:
  z: Call | dice Phone.city = 'Salta' | by Phone.operator, Time.month
  a:
    query: |
      Call
      | aggregate count()
    refresh: 500ms
    lateness: 2d12h
timezone: Europe/Brussels
data: ../store
kafka: {brokers: [127.0.0.1:9093, "[::1]:9094"], idle_after: 30s}
nats: {url: "nats://127.0.0.1:4223", prefix: calls}
http: {listen: 127.0.0.1:0}
limits: {query_time: 5m, query_memory: 512MiB}
`

func mustParse(t *testing.T, text string) *Cube {
	t.Helper()
	cube, err := Parse([]byte(text), "cubes/cube.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return cube
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestEveryKey(t *testing.T) {
	for _, text := range []string{everyKey, "\ufeff" + strings.ReplaceAll(everyKey, "\n", "\r\n")} {
		cube := mustParse(t, text)
		wantEqual(t, cube.Schema.Dimensions, []*graphoid.Dimension{
			{
				Name: "Phone", Key: "number", Measures: []string{"expected_bill"}, ValidFrom: "since",
				Hierarchies: [][]string{{"customer", "city", "country"}, {"operator", "country"}},
			},
			{Name: "Antenna", Key: "id"},
			{Name: "Año", Key: "id"},
		})
		wantEqual(t, cube.Schema.Edges, []*graphoid.EdgeType{
			{
				Name:       "Call",
				Measures:   []string{"duration"},
				Time:       "start",
				Key:        "id",
				ValidUntil: "ended",
				Roles: []graphoid.Role{
					{Name: "caller", Dimension: "Phone", From: true},
					{Name: "callees", Dimension: "Phone", List: true},
				},
				Labels: []graphoid.Label{{Name: "network"}, {Name: "day", Dimension: "Antenna"}},
			},
		})
		wantEqual(t, cube.Sources, []ingest.Source{
			{
				Into: "Phone", File: filepath.FromSlash("cubes/in/phones.csv"), Name: "in/phones.csv",
				Columns: []string{"number", "customer", "city", "country", "operator", "expected_bill", "since"},
			},
			{
				Into: "Call", Topic: "calls", Name: "calls", TimeFormat: "%d/%m/%Y",
				Fields: map[string]string{"caller": "from.number", "start": "_timestamp"},
			},
		})
		wantEqual(t, cube.Views, []View{
			{Name: "z", Query: "Call | dice Phone.city = 'Salta' | by Phone.operator, Time.month", Place: "cubes/cube.yaml:24"},
			{
				Name:     "a",
				Query:    "Call\n| aggregate count()",
				Refresh:  500 * time.Millisecond,
				Lateness: 60 * time.Hour,
				Place:    "cubes/cube.yaml:27",
			},
		})
		wantEqual(
			t,
			[]string{cube.Schema.Zone.String(), cube.Data, cube.HTTP},
			[]string{"Europe/Brussels", "store", "127.0.0.1:0"},
		)
		wantEqual(
			t,
			cube.Kafka,
			ingest.Kafka{
				Brokers:   []string{"127.0.0.1:9093", "[::1]:9094"},
				IdleAfter: 30 * time.Second,
				Group:     "graphcube-cubes",
			},
		)
		wantEqual(t, cube.NATS, NATS{URL: "nats://127.0.0.1:4223", Prefix: "calls"})
		wantEqual(t, cube.Limits, Limits{5 * time.Minute, 512 << 20, 1 << 30, 1 << 30, 256 << 20})
	}
}

func TestDefaults(t *testing.T) {
	cube := mustParse(t, "%YAML 1.2\n---\ndimensions: {Phone: ~}\nviews:\nkafka: {}\n")
	wantEqual(t, cube, &Cube{
		Path:   "cubes/cube.yaml",
		Schema: &graphoid.Schema{Dimensions: []*graphoid.Dimension{{Name: "Phone", Key: "id"}}, Zone: time.UTC},
		Data:   filepath.FromSlash("cubes/data"),
		Kafka:  ingest.Kafka{Brokers: []string{"127.0.0.1:9092"}, Group: "graphcube-cubes"},
		NATS:   NATS{Listen: "127.0.0.1:4222", Prefix: "graphcube"},
		HTTP:   "127.0.0.1:8642",
		Limits: Limits{time.Minute, 2 << 30, 1 << 30, 1 << 30, 256 << 20},
	})
}

func TestScalarsStayAsWritten(t *testing.T) {
	cube := mustParse(t, `
dimensions:
  null: {hierarchies: [[no, true, null, y]]}
sources:
  - {into: "null", topic: 007, fields: {no: 1e3, true: 0x1F, y: 1_000.50, null: .inf, id: 'it''s'}}`)
	wantEqual(t, cube.Schema.Dimension("null").Levels(), []string{"id", "no", "true", "null", "y"})
	wantEqual(t, cube.Sources[0].Topic, "007")
	wantEqual(t, cube.Sources[0].Fields,
		map[string]string{"no": "1e3", "true": "0x1F", "y": "1_000.50", "null": ".inf", "id": "it's"})
}

func TestEnvironment(t *testing.T) {
	t.Setenv("BROKERS", "127.0.0.1:1, 127.0.0.1:2")
	t.Setenv("PORT", "3")
	t.Setenv("ODD", "x}\nhttp: [${PORT} # '")
	cube := mustParse(t, `# ${NOT_SET}
dimensions: {Phone: {}} # ${NOT_SET}
kafka: {brokers: [${BROKERS}, 127.0.0.1:${PORT}]}
http: {listen: 127.0.0.1:${PORT}}
views:
  plain: ${ODD}
  quoted: "${PORT}${PORT} $PORT $$ {}"
  escaped: {query: $${PORT}}`)
	wantEqual(t, cube.Kafka.Brokers, []string{"127.0.0.1:1", "127.0.0.1:2", "127.0.0.1:3"})
	wantEqual(t, cube.HTTP, "127.0.0.1:3")
	wantEqual(t, []string{cube.Views[0].Query, cube.Views[1].Query, cube.Views[2].Query},
		[]string{os.Getenv("ODD"), "33 $PORT $$ {}", "${PORT}"})
}

func TestAnchorsAndMerges(t *testing.T) {
	cube := mustParse(t, `
dimensions: {Phone: {}}
edges:
  Call: &call
    from: {caller: Phone}
    time: start
    measures: &measures [duration]
  Sms:
    time: sent
    <<: *call
  Copy: *call
  Other: {to: {Phone: Phone}, measures: *measures}`)
	want := *cube.Schema.Edge("Call")
	want.Name = "Copy"
	wantEqual(t, *cube.Schema.Edge("Copy"), want)
	want.Name, want.Time = "Sms", "sent"
	wantEqual(t, *cube.Schema.Edge("Sms"), want)
	wantEqual(t, cube.Schema.Edge("Other").Measures, []string{"duration"})
}

func TestLoad(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "cube.yaml")
	for _, unreadable := range []string{path, folder} {
		if _, err := Load(unreadable); err == nil || !strings.HasPrefix(err.Error(), unreadable+": ") {
			t.Errorf("got %v, want an error that starts with the path", err)
		}
	}
	elsewhere := t.TempDir()
	if err := os.WriteFile(
		path,
		[]byte("dimensions: {A: {}}\nsources: [{into: A, file: a.csv}]\ndata: "+elsewhere),
		0o600,
	); err != nil {
		t.Fatal(err)
	}
	cube, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, []string{cube.Sources[0].File, cube.Data}, []string{filepath.Join(folder, "a.csv"), elsewhere})
}

func TestSharedCubesLoad(t *testing.T) {
	shared := os.Getenv("GRAPHCUBE_SHARED")
	if shared == "" {
		t.Skip("GRAPHCUBE_SHARED is not set")
	}
	paths, err := filepath.Glob(filepath.Join(shared, "cases", "*", "cube.yaml"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no cubes found: %v", err)
	}
	for _, path := range paths {
		if _, err := Load(path); err != nil {
			t.Error(err)
		}
	}
}

func TestManualsExampleLoads(t *testing.T) {
	manual, err := os.ReadFile("../../docs/cube-file.md")
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(manual), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	wantEqual(t, len(mustParse(t, example).Views), 2)
}

func FuzzParse(f *testing.F) {
	f.Add(everyKey)
	f.Add("dimensions: &a {A: {<<: [*a]}, ? b : !c ${D}}\n--- >\n x")
	placed := regexp.MustCompile(`^c(:\d+:\d+)?: \S`)
	f.Fuzz(func(t *testing.T, text string) {
		cube, err := Parse([]byte(text), "c")
		if err == nil {
			if len(cube.Schema.Dimensions) == 0 {
				t.Error("a cube without dimensions was accepted")
			}
		} else if slices.ContainsFunc(strings.Split(err.Error(), "\n"), func(line string) bool { return !placed.MatchString(line) }) {
			t.Errorf("a line has no place: %q", err)
		}
	})
}

func TestQueriesKeepTheirTextInEveryStyle(t *testing.T) {
	const want = "Call | asof '2016-10-10 12:30' | dice x in (-1, 2) | by *"
	for _, written := range []string{
		want,
		want + " # a comment",
		`"` + want + `"`,
		`{"query":"` + want + `"}`,
		"'" + strings.ReplaceAll(want, "'", "''") + "'",
		strings.ReplaceAll(want, " | ", "\n    | "),
		strings.ReplaceAll(want, " | ", " |\n    "),
		">\n    " + strings.ReplaceAll(want, " | ", "\n    | "),
	} {
		wantEqual(t, mustParse(t, "dimensions: {A: {}}\nviews:\n  v: "+written+"\n  w: A").Views[0].Query, want)
	}
}
