package config

import (
	"fmt"
	"strings"
	"testing"
)

const (
	phone = "dimensions: {Phone: {}}\n"
	call  = phone + "edges: {Call: {from: {caller: Phone}, time: start}}\n"
)

// Each case has one fault. A ‸ marks where it must be reported, and is removed before parsing.
var faults = []struct{ text, want string }{
	{"‸", "the file is empty"},
	{"‸# nothing\n", "the file is empty"},
	{"‸id,name\n1,a", "the cube file must be a map"},
	{"‸timezone: UTC", "has no dimension"},
	{"dimensions:\n‸\tPhone: {}", "tabs; use spaces"},
	{"dimensions:\n  Phone:\n  ‸\tkey: a", "tabs; use spaces"},
	{"dimensions: {Añ‸\xf1o: {}}", "save the file as UTF-8"},
	{phone + "data: ‸\x1b[2J", "not printable"},
	{"dimensions: ‸{Phone: {}", "close each [ and {"},
	{phone + "data: ‸'a", "close the quotes"},
	{phone + "views:\n  v: ‸Call | dice a = 'b: c'", "quote a value that holds ': '"},
	{phone + "---\n‸data: x", "second YAML document"},
	{phone + "data: ‸!!str x", "tags are not supported"},
	{phone + "data: ‸*x", `no anchor "&x"`},
	{"dimensions: &all {Phone: ‸*all}", `no anchor "&all"`},
	{phone + "http: {‸<<: x}", "merges maps only"},
	{phone + "‸? data\n: x", "a key must be plain text"},
	{phone + "data: a\n‸data: b", `"data" is already given on line 2`},
	{
		"‸dimension: {Phone: {}}\nedges: {Call: {from: {caller: Phone}}}",
		`unknown key "dimension" in the cube file; did you mean "dimensions"?`,
	},
	{phone + "http: {‸port: 80}", "the keys are listen"},
	{phone + "kafka: {brokers: [${BROKER}, ‸${NOT_SET}]}", "NOT_SET is not set"},
	{phone + "data: ‸${A:-b}", "write $${ for the text itself"},
	{phone + "data: ‸${EMPTY}", "data is empty"},
	{phone + "‸data:", "data has no value"},
	{phone + "data: ‸[a]", "must be one value"},
	{phone + "cluster: ‸{name: calls}", "a name and a number of shards"},
	{phone + "cluster: ‸{name: calls, shards: 4}", "add nats: {url"},
	{phone + "nats: {url: nats://n:4222}\ncluster: {name: ‸a.b, shards: 4}", "cannot name a cluster"},
	{phone + "nats: {url: nats://n:4222}\ncluster: {name: calls, shards: ‸0}", "from 1 to 256"},
	{phone + "nats: {url: nats://n:4222}\ncluster: {name: calls, shards: 2, session_timeout: ‸5ms}", "from 1s to 30m"},

	{"dimensions: ‸[Phone]", "dimensions must be a map"},
	{"dimensions: {‸my-phone: {}}", "call it my_phone"},
	{"dimensions: {‸Time: {}}", "taken by the calendar levels"},
	{"dimensions: {‸text: {}}", "taken by labels"},
	{"dimensions: {‸" + strings.Repeat("a", 129) + ": {}}", "limit of 128 bytes"},
	{"dimensions: {P: {hierarchies: [[‸007]]}}", `fields: {_007: "007"}`},
	{"dimensions: {P: {key: ‸home city}}", `fields: {home_city: "home city"}`},
	{"dimensions: {P: {hierarchies: [‸a, b]}}", "a list of its own"},
	{"dimensions: {P: {hierarchies: [[a, b, ‸a]]}}", "twice"},
	{"dimensions: {P: {hierarchies: [[a, ‸id]]}}", "bottom level"},
	{"dimensions: {P: {hierarchies: [[a, ‸All]]}}", "All is implied"},
	{"dimensions: {P: {hierarchies: [[a, b], [b, c], [c, d, ‸a]]}}", `"a" lies above "c" here`},
	{"dimensions: {P: {hierarchies: [‸[" + strings.Repeat("a, ", 128) + "a]]}}", "limit of 128 levels"},
	{"dimensions: {P: {hierarchies: [[a]], measures: [‸a]}}", "name of the level on line 1"},
	{"dimensions: {P: {measures: [‸id]}}", "name of the key"},
	{"dimensions: {P: {measures: ‸a}}", "measures must be a list"},
	{"dimensions: {P: {valid_from: ‸id}}", "names the key"},

	{phone + "edges: {‸Phone: {to: {a: Phone}}}", "name of the dimension on line 1"},
	{phone + "edges: {‸Call: {time: start}}", "has no role"},
	{phone + "edges: {Call: {‸form: {a: Phone}}}", `did you mean "from"?`},
	{phone + "edges: {Call: {to: {a: [‸Phones]}}}", `unknown dimension "Phones"; did you mean "Phone"?`},
	{phone + "edges: {Call: {to: {a: ‸[Phone, Phone]}}}", "must hold one dimension"},
	{phone + "edges: {Call: {from: {a: Phone}, to: {‸a: Phone}}}", "name of the role"},
	{phone + "edges: {Call: {to: {a: Phone}, labels: {‸a: text}}}", "name of the role"},
	{phone + "edges: {Call: {to: {a: Phone}, labels: {b: text}, measures: [‸b]}}", "name of the label"},
	{phone + "edges: {Call: {to: {a: Phone}, labels: {b: ‸string}}}", "the choices are Phone, text"},
	{phone + "edges: {Call: {to: {‸window_end: Phone}}}", "queries add a column named window_end"},
	{phone + "edges: {Call: {to: {a: Phone}, labels: {‸time: text}}}", "fields: {edge_time: time}"},
	{phone + "edges: {Call: {to: {‸Phone: Phone, b: Phone}}}", "could not tell"},
	{phone + "edges: {Call: {to: {a: Phone}, valid_until: ‸end}}", "add time"},
	{phone + "edges: {Call: {to: {a: Phone}, time: t, valid_until: ‸t}}", "same field"},

	{call + "sources: [‸{into: Call}]", "give it a file or a topic"},
	{call + "sources:\n  - ‸file: a.csv", "add into"},
	{call + "sources: [‸a.csv]", "a source must be a map"},
	{call + "sources: [{into: Call, ‸topc: a}]", `did you mean "topic"?`},
	{call + "sources: [{‸into:Call, topic: a}]", "a space after the colon"},
	{call + "sources: [{into: Call, file: a, topic: ‸a}]", "not both"},
	{call + "sources: [{into: ‸call, topic: a}]", `did you mean "Call"?`},
	{call + "sources: [{into: Call, topic: ‸a/b}]", "not a Kafka topic's name"},
	{call + "sources: [{into: Call, topic: ‸..}]", "not a Kafka topic's name"},
	{call + "sources: [{into: Call, topic: a, columns: ‸[a]}]", "a topic holds JSON"},
	{call + "sources: [{into: Call, topic: a, fields: {‸caler: x}}]", `did you mean "caller"?`},
	{call + "sources: [{into: Call, topic: a, fields: {‸src: caller}}]", "turn this around"},
	{call + "sources: [{into: Call, topic: a, time_format: ‸'%Q'}]", "%Q"},
	{call + "sources: [{into: Call, file: ‸a, fields: {start: _timestamp}}]", "a file has none"},
	{call + "sources: [{into: Call, file: a, columns: ‸[caller, x, x]}]", `columns lacks "start"`},
	{call + "sources: [{into: Call, file: a, columns: ‸[caller, start, start]}]", "more than once"},
	{call + "sources: [{into: Call, file: a}, ‸{into: Call, file: ./a}]", "count twice"},
	{call + "sources: [{into: Call, topic: a}, {into: Phone, topic: a}, ‸{into: Call, topic: a}]", "count twice"},

	{call + "views: {‸Call: Call}", "name of the edge type on line 2"},
	{call + "views: {‸v: {refresh: 1s}}", "has no query"},
	{call + "views: {v: {query: Call | by caller, ‸Time.day}}", "holds commas in quotes"},
	{call + "views: {v: {query: Call, refresh: ‸5}}", "not a duration"},
	{call + "views: {v: {query: Call, refresh: ‸0s}}", "more than 0"},
	{call + "views: {v: {query: Call, lateness: ‸-1d}}", "not a duration"},
	{call + "views: {v: {query: Call, lateness: ‸999999d}}", "not a duration"},

	{phone + "timezone: ‸Local", "name the zone"},
	{phone + "timezone: ‸Mars/Olympus", "unknown time zone"},
	{phone + "kafka: {brokers: ‸[]}", "brokers is empty"},
	{phone + "kafka: {brokers: ‸','}", "not a host and a port"},
	{phone + "kafka: {brokers: [‸localhost]}", "not a host and a port"},
	{phone + "kafka: {brokers: [‸'kafka://localhost:9092']}", "not a host and a port"},
	{phone + "http: {listen: ‸8642}", "like 127.0.0.1:8642"},
	{phone + "nats: {listen: ‸127.0.0.1:99999}", "like 127.0.0.1:4222"},
	{phone + "nats: {listen: 127.0.0.1:1, url: ‸127.0.0.1:2}", "both listen and url"},
	{
		phone + "nats: {url: ‸'http://me:secret@localhost'}",
		": this is not a NATS URL; write it like nats://127.0.0.1:4222",
	},
	{phone + "nats: {prefix: ‸a.b}", "NATS prefix"},
	{phone + "limits: {query_memory: ‸512}", "like 512MiB"},

	{"‸" + strings.Repeat("#", maxFileBytes+1), "limit of 256 KiB"},
	{"‸" + strings.Repeat("a:\n", maxValues+1), "limit of 10000 keys and values"},
	{"‸" + strings.Repeat("a", maxKeyBytes+1) + ": b", "a key's limit"},
	{strings.Repeat("[", maxNesting) + "‸" + strings.Repeat("[", 10_000), "nested more than"},
	{strings.Repeat("- ", maxNesting) + "‸" + strings.Repeat("- ", 10_000), "nested more than"},
	{"‸- &a [x, x]\n" + strings.Repeat("- &a [*a, *a]\n", 100), "aliases written out"},
}

func TestEachFaultIsNamedOnceAtItsPlace(t *testing.T) {
	t.Setenv("EMPTY", "")
	t.Setenv("BROKER", "127.0.0.1:1")
	for _, fault := range faults {
		at := placeOf(fault.text, strings.Index(fault.text, "‸"))
		_, err := Parse([]byte(strings.Replace(fault.text, "‸", "", 1)), "cube.yaml")
		got := fmt.Sprint(err)
		if !strings.HasPrefix(got, fmt.Sprintf("cube.yaml:%d:%d: ", at.line, at.column)) ||
			!strings.Contains(got, fault.want) || strings.Contains(got, "\n") {
			t.Errorf("%.150q\ngot  %.300s\nwant %d:%d and %q", fault.text, got, at.line, at.column, fault.want)
		}
	}
}

func TestAllFaultsAreReportedInOrder(t *testing.T) {
	_, err := Parse([]byte(`timezone: Local
sources:
  - {into: Cal, topic: calls}
dimensions:
  Phone: {hierarchy: [[city]]}
edges:
  Call: {from: {caller: Fone}}
`), "cube.yaml")
	wantEqual(t, strings.Split(fmt.Sprint(err), "\n"), []string{
		`cube.yaml:1:11: a local time zone would change the results from one machine to the next; name the zone, such as Europe/Brussels`,
		`cube.yaml:3:12: unknown dimension or edge type "Cal"; did you mean "Call"?`,
		`cube.yaml:5:11: unknown key "hierarchy" in dimension "Phone"; did you mean "hierarchies"?`,
		`cube.yaml:7:25: unknown dimension "Fone"; did you mean "Phone"?`,
	})
}

func TestManyFaultsAreCounted(t *testing.T) {
	_, err := Parse([]byte(phone+strings.Repeat("data: a\n", 41)), "cube.yaml")
	wantEqual(t, strings.Split(fmt.Sprint(err), "\n")[maxProblemsShown:], []string{"cube.yaml: and 10 more"})
}
