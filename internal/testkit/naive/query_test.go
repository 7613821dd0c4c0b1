package naive_test

import (
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

func source(into, lines string) naive.Source {
	s := naive.Source{Into: into}
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		s.Records = append(s.Records, naive.Record{Value: []byte(line)})
	}
	return s
}

func load(t *testing.T, cube naive.Cube, sources ...naive.Source) *naive.Data {
	t.Helper()
	data, err := naive.Load(cube, sources)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// expect takes a script: each query is followed by its rows, or by "error: WORDS".
func expect(t *testing.T, data *naive.Data, script string) {
	t.Helper()
	for block := range strings.SplitSeq(strings.TrimSpace(script), "\n\n") {
		query, want, _ := strings.Cut(block, "\n")
		result, err := data.Query(query)
		if words, refused := strings.CutPrefix(want, "error: "); refused {
			if err == nil || !strings.Contains(err.Error(), words) {
				t.Errorf("%s\nwant an error with %q, got %v", query, words, err)
			}
		} else if err != nil {
			t.Errorf("%s\n%v", query, err)
		} else if diff := naive.Diff(strings.Split(want, "\n"), result.Lines, result.Tolerance); diff != "" {
			t.Errorf("%s\n%s", query, diff)
		}
	}
}

func callCube() naive.Cube {
	return naive.Cube{
		Dimensions: []naive.Dimension{
			{Name: "Phone", Key: "id", Hierarchies: [][]string{{"city", "state"}}, Measures: []string{"bill"}},
		},
		Edges: []naive.EdgeType{{
			Name: "Call", Time: "at", Measures: []string{"d"}, Labels: []naive.Label{{Name: "net"}},
			Roles: []naive.Role{{Name: "a", Dimension: "Phone"}, {Name: "b", Dimension: "Phone", List: true, To: true}},
		}, {
			Name: "Friend", Time: "at", ValidUntil: "until",
			Roles: []naive.Role{{Name: "b", Dimension: "Phone", List: true, To: true}},
		}},
		Views: map[string]string{"cities": "Call | by a.city | aggregate n = count(), s = sum(d)"},
	}
}

func calls(t *testing.T) *naive.Data {
	t.Helper()
	return load(t, callCube(), source("Phone", `
{"id":1,"city":"Portland","state":"OR","bill":120}
{"id":2,"city":"Portland","state":"ME","bill":199}
{"id":10,"city":"Salem","state":"OR"}`), source("Call", `
{"a":1,"b":[2,10],"at":"2020-01-01 10:00","net":"4G","d":1}
{"a":2,"b":[10],"at":"2020-01-02 10:00","net":"3G","d":2}
{"a":10,"b":[1],"at":"2020-01-02 11:00","d":7}
{"a":"x","b":[],"at":"2020-01-03 10:00","net":"4G"}`), source("Friend", `
{"b":[1,2],"at":"2020-01-01","until":"2020-01-02"}
{"b":[2,10],"at":"2020-01-02 12:00"}
{"b":[1,10],"at":"2020-01-03 12:00","until":"2020-01-03 06:00"}`))
}

func TestLaterStepsReachBack(t *testing.T) {
	expect(t, calls(t), `
Call | measure degree() | drilldown Time.day | dice node = '1'
{"node":"1","day":"2020-01-01","degree":2}
{"node":"1","day":"2020-01-02","degree":1}

cities | derive m = size() | undirected | dice nodes = 'Salem' | project m
{"nodes":["Salem"],"m":1}`)
}

func TestARoleTakesItsSideFromItsEdgeType(t *testing.T) {
	cube := callCube()
	cube.Edges[1] = naive.EdgeType{
		Name:  "Reply",
		Roles: []naive.Role{{Name: "c", Dimension: "Phone"}, {Name: "a", Dimension: "Phone", To: true}},
	}
	expect(t, load(t, cube, source("Call", `{"a":1,"b":[2],"at":"2020-01-01"}`), source("Reply", `{"c":3,"a":1}`)), `
Call, Reply | paths
{"source":"1","target":"2","hops":1}
{"source":"3","target":"1","hops":1}
{"source":"3","target":"2","hops":2}`)
}

func TestRegrouping(t *testing.T) {
	expect(t, calls(t), `
cities | rollup a.state
{"a":"OR","n":2,"s":8}
{"a":"ME","n":1,"s":2}
{"a":"(unknown)","n":1,"s":null}

cities | rollup a.state | aggregate sum(n)
{"a":"(mixed)","sum_n":2}
{"a":"OR","sum_n":1}
{"a":"(unknown)","sum_n":1}

cities | top 1 by n | by a.state
{"a":"OR","n":1,"s":1}
{"a":"ME","n":1,"s":2}

cities | top 1 by n | climb a.state | project n
{"a":{"city":"Portland","state":"OR"},"n":1}
{"a":{"city":"Portland","state":"ME"},"n":1}

Call | dice d = 1 | by Phone.city | subsets 2 | aggregate count(), distinct(nodes) | rollup Phone.state
{"nodes":["ME","OR"],"count":1,"distinct_nodes":3}

Call | by Phone.state | subsets 2 | aggregate sum(d) | drilldown Phone.id
{"nodes":["1","2"],"sum_d":1}
{"nodes":["1","10"],"sum_d":8}
{"nodes":["2","10"],"sum_d":3}

cities | slice a | aggregate max(n) | drilldown net
{"net":"4G","max_n":1}
{"net":"3G","max_n":1}
{"net":"(unknown)","max_n":1}

cities | top 1 by n | drilldown a.id
error: drilldown`)
}

func TestChoosingRows(t *testing.T) {
	expect(t, calls(t), `
cities | dice n > 0 and a.state = 'ME'
{"a":"Portland","n":1,"s":2}

cities | dice n > 5 or a.state = '(mixed)'
{"a":"Portland","n":2,"s":3}

Call | dice a.id < 3 or a.id > '10' | by a | aggregate count() | top 2 by count
{"a":"1","count":1}
{"a":"2","count":1}

Call | by Phone.state | sdice d != 2 | aggregate sum(d)
{"a":"OR","b":["OR"],"sum_d":7}

cities | top 1 by s | drillthrough
{"a":"10","b":["1"],"time":"2020-01-02T11:00:00Z","net":"(unknown)","d":7}

Call | dice d > 100 | aggregate count(), sum(d)
{"count":0,"sum_d":null}

Call | aggregate count() | dice count > 4

cities | dice net = '4G'
error: net

cities | dice n = 2 | project n | across outer (Call | dice d = 7 | by a.city, b | aggregate s = max(d))
{"a":"Portland","b":[],"n":2,"s":null}
{"a":"Salem","b":["1"],"n":null,"s":7}`)
}

func TestDerivedValues(t *testing.T) {
	expect(t, calls(t), `
Call | derive k = bin(-d, 5), z = size() | by k | aggregate n = sum(z)
{"k":"-5","n":5}
{"k":"-10","n":2}
{"k":"(unknown)","n":1}

cities | derive r = s / n, z = 1 / (n - 4) | slice a
{"n":4,"s":10,"r":2.5,"z":null}

Phone | derive band = bin(Phone.bill, 100), p = prefix(Phone.id, 1) | by Phone.band, Phone.p | aggregate count()
{"Phone":{"band":"100","p":"1"},"count":1}
{"Phone":{"band":"100","p":"2"},"count":1}
{"Phone":{"band":"(unknown)","p":"1"},"count":1}

Call | aggregate q = quantile(d, 0.75), median(d), variance(d)
{"q":4.5,"median_d":2,"variance_d":10.333333333333334}`)
}

func TestWindowsAndGraphs(t *testing.T) {
	expect(t, calls(t), `
Friend | window 1d | aggregate count()
{"window_start":"2020-01-01T00:00:00Z","window_end":"2020-01-02T00:00:00Z","count":1}
{"window_start":"2020-01-02T00:00:00Z","window_end":"2020-01-03T00:00:00Z","count":1}
{"window_start":"2020-01-03T00:00:00Z","window_end":"2020-01-04T00:00:00Z","count":1}

Call | dice d = 2 | window all every 1d | aggregate count()
{"window_start":"2020-01-01T00:00:00Z","window_end":"2020-01-03T00:00:00Z","count":1}
{"window_start":"2020-01-01T00:00:00Z","window_end":"2020-01-04T00:00:00Z","count":1}

Call | aggregate count() | window 2w every 1w
{"window_start":"2019-12-23T00:00:00Z","window_end":"2020-01-06T00:00:00Z","count":4}
{"window_start":"2019-12-30T00:00:00Z","window_end":"2020-01-13T00:00:00Z","count":4}

Call | measure i = in_degree(), o = out_degree(), part = component()
{"node":"1","i":1,"o":2,"part":"1"}
{"node":"2","i":1,"o":1,"part":"1"}
{"node":"10","i":2,"o":1,"part":"1"}
{"node":"x","i":0,"o":0,"part":"x"}

Friend | asof '2020-01-01' | measure i = in_degree(), part = component() | by part | aggregate sum(i)
{"part":"1","sum_i":2}

Call | dice d = 2 | measure r = pagerank(damping = 0.5, iterations = 1)
{"node":"2","r":0.375}
{"node":"10","r":0.625}`)
}

func TestDayThatBeginsAtOne(t *testing.T) {
	cube := callCube()
	var err error
	if cube.Zone, err = time.LoadLocation("America/Sao_Paulo"); err != nil {
		t.Fatal(err)
	}
	expect(t, load(t, cube, source("Call", `
{"a":1,"at":"2017-10-15 12:00"}
{"a":1,"at":"2018-02-17 23:30"}`)), `
Call | by Time.hour | window 1d | aggregate count()
{"hour":"2017-10-15T12:00:00-02:00","window_start":"2017-10-15T01:00:00-02:00","window_end":"2017-10-16T00:00:00-02:00","count":1}
{"hour":"2018-02-17T23:00:00-02:00","window_start":"2018-02-17T00:00:00-02:00","window_end":"2018-02-18T00:00:00-03:00","count":1}`)
}

func TestMemberHistory(t *testing.T) {
	cube := callCube()
	cube.Dimensions[0].ValidFrom = "since"
	expect(t, load(t, cube, source("Phone", `
{"id":1,"city":"A","since":"2020-01-01","bill":1}
{"id":1,"city":"B","since":"2021-06-01","bill":2}
{"id":1,"_op":"delete","since":"2022-03-01"}
{"id":2,"city":"A","since":"2019-01-01","bill":10}
{"id":2,"_op":"delete"}
{"id":2,"city":"A","since":"2021-12-31","bill":20}`)), `
Phone | dice Phone.city = 'A' | window 1y | aggregate sum(bill)
{"window_start":"2020-01-01T00:00:00Z","window_end":"2021-01-01T00:00:00Z","sum_bill":1}
{"window_start":"2021-01-01T00:00:00Z","window_end":"2022-01-01T00:00:00Z","sum_bill":20}
{"window_start":"2022-01-01T00:00:00Z","window_end":"2023-01-01T00:00:00Z","sum_bill":20}`)
}

func TestLastRecordsCompete(t *testing.T) {
	record := func(partition int, second int64, value string) naive.Record {
		return naive.Record{Value: []byte(value), Partition: partition, Timestamp: time.Unix(second, 0)}
	}
	data := load(t, callCube(), naive.Source{Into: "Phone", Records: []naive.Record{
		record(
			0,
			9,
			`{"id":"order","bill":0}`,
		),
		record(0, 1, `{"id":"order","bill":0}`),
		record(1, 2, `{"id":"order","bill":1}`),
		record(0, 3, `{"id":"time","bill":1}`),
		record(1, 2, `{"id":"time","bill":0}`),
		record(1, 2, `{"id":"partition","bill":1}`),
		record(0, 2, `{"id":"partition","bill":0}`),
		record(0, 9, `{"id":"source","bill":0}`),
		record(0, 9, `{"id":7}`),
		record(0, 9, `{"id":8}`),
	}}, naive.Source{Into: "Phone", Records: []naive.Record{
		record(0, 1, `{"id":"source","bill":1}`), record(0, 2, `{"id":"source","bill":"much"}`),
		{Key: []byte("7")}, {Key: []byte(`{"id":8}`)},
	}})
	expect(t, data, `
Phone | aggregate count(), sum(bill)
{"count":4,"sum_bill":4}`)
	if len(data.Rejected) != 1 || !strings.Contains(data.Rejected[0], "source 2, record 2: bill") {
		t.Errorf("rejected: %q", data.Rejected)
	}
}

func TestDiff(t *testing.T) {
	for _, c := range []struct{ want, got, diff string }{
		{`{"a":"x","n":1} {"a":"y","n":0.5}`, `{"n":5e-1,"a":"y"} {"a":"x","n":1.0}`, ""},
		{`{"n":0.3}`, `{"n":0.30000000001}`, ""},
		{`{"n":0.3}`, `{"n":0.300001}`, "want"},
		{`{"n":18000000000000000000}`, `{"n":18000000000000000001}`, "want"},
		{`{"n":1} {"n":1}`, `{"n":1}`, "missing"},
		{`{"n":1}`, `{"n":1} {"n":1}`, "surplus"},
		{`{"n":0}`, `{"n":null}`, "missing"},
		{`{"n":"1"}`, `{"n":1}`, "missing"},
		{`{"a":["x","y"]}`, `{"a":["y","x"]}`, "missing"},
		{`{"n":1}`, `{"n":`, "got:"},
	} {
		diff := naive.Diff(strings.Fields(c.want), strings.Fields(c.got), 1e-9)
		if first, _, _ := strings.Cut(diff, " "); first != c.diff {
			t.Errorf("%s against %s: %q, want %q", c.want, c.got, diff, c.diff)
		}
	}
}
