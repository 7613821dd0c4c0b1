package workload

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/topology"
)

func generator(tb testing.TB, change func(*Options)) *Generator {
	tb.Helper()
	options := Standard()
	change(&options)
	g, err := New(options)
	if err != nil {
		tb.Fatal(err)
	}
	return g
}

func unchanged(*Options) {}

func TestPhonesNest(t *testing.T) {
	for _, c := range []struct {
		phones []Phone
		want   [4]int
	}{
		{generator(t, unchanged).Phones(), [4]int{100_000, 60_000, 200, 5}},
		{NewDemo(1, time.Minute).Phones(), [4]int{3000, 1500, 12, 4}},
	} {
		cityOf, countryOf, operators := map[string]string{}, map[string]string{}, map[string]bool{}
		for _, p := range c.phones {
			cityOf[p.Customer], countryOf[p.City], operators[p.Operator] = p.City, p.Country, true
		}
		for id, p := range c.phones {
			if p.ID != id || cityOf[p.Customer] != p.City || countryOf[p.City] != p.Country {
				t.Fatalf("phone %d does not nest: %+v", id, p)
			}
		}
		if got := [4]int{len(c.phones), len(cityOf), len(countryOf), len(operators)}; got != c.want {
			t.Errorf("phones, customers, cities and operators are %v, want %v", got, c.want)
		}
	}
}

func TestPhonesReadAlikeFromCSVAndJSON(t *testing.T) {
	phones := NewDemo(1, time.Minute).Phones()
	rows, err := csv.NewReader(bytes.NewReader(PhonesCSV(phones))).ReadAll()
	if err != nil || len(rows) != len(phones)+1 {
		t.Fatalf("%d rows: %v", len(rows), err)
	}
	for i, p := range phones {
		var record map[string]string
		if err := json.Unmarshal(p.AppendJSON(nil), &record); err != nil {
			t.Fatal(err)
		}
		for column, want := range []string{strconv.Itoa(i), p.Customer, p.City, p.Country, p.Operator} {
			if name := rows[0][column]; rows[i+1][column] != want || record[name] != want {
				t.Fatalf("%s of %+v is %q in CSV and %q in JSON", name, p, rows[i+1][column], record[name])
			}
		}
	}
}

func TestStandardCalls(t *testing.T) {
	const first, count = 1_000_000, 8000
	g, size, groups := generator(t, unchanged), 0, map[int]int{}
	var call Call
	for id := int64(first); id < first+count; id++ {
		g.Fill(&call, id)
		text := call.AppendJSON(nil)
		var read struct {
			ID       int64     `json:"id"`
			Start    time.Time `json:"start"`
			Caller   string    `json:"caller"`
			Callees  []string  `json:"callees"`
			Duration int       `json:"duration"`
		}
		if err := json.Unmarshal(text, &read); err != nil {
			t.Fatal(err)
		}
		start := Standard().Start.Add(time.Duration(id/4) * time.Second)
		if fmt.Sprintln(read.ID, read.Start, read.Caller, read.Callees, read.Duration) !=
			fmt.Sprintln(id, start, call.Caller, call.Callees, call.DurationSeconds) {
			t.Fatalf("%+v is written as %s", call, text)
		}
		size += len(text)
		groups[len(call.Callees)]++
	}
	if mean := size / count; mean < 105 || mean > 115 {
		t.Errorf("a call takes %d bytes, want about 110", mean)
	}
	for callees := 1; callees <= 4; callees++ {
		if len(groups) != 4 || math.Abs(float64(groups[callees])/count-0.25) > 0.02 {
			t.Fatalf("calls by number of callees: %v", groups)
		}
	}
}

func TestCallsFollowFromSeedAndID(t *testing.T) {
	g := generator(t, unchanged)
	var first, again, other Call
	g.Fill(&first, 7)
	g.Fill(&again, 99)
	g.Fill(&again, 7)
	generator(t, func(o *Options) { o.Seed++ }).Fill(&other, 7)
	if !reflect.DeepEqual(first, again) || reflect.DeepEqual(first, other) {
		t.Errorf("call 7 is %v, then %v, and with another seed %v", first, again, other)
	}
}

func TestSkewAndDistinctPhones(t *testing.T) {
	const phones, calls = 5, 40_000
	for _, skew := range []float64{0, 1, 3} {
		g := generator(t, func(o *Options) { o.Phones, o.Customers, o.Cities, o.MinCallees, o.Skew = phones, 2, 1, 4, skew })
		var call Call
		var callers, weights [phones]float64
		for id := range int64(calls) {
			g.Fill(&call, id)
			callers[call.Caller]++
			if all := slices.Sorted(slices.Values(append(call.Callees, call.Caller))); !slices.Equal(all, []int{0, 1, 2, 3, 4}) {
				t.Fatalf("the phones of %+v are not distinct", call)
			}
		}
		total := 0.0
		for phone := range weights {
			weights[phone] = math.Pow(float64(phone+1), -skew)
			total += weights[phone]
		}
		for phone := range weights {
			if got, want := callers[phone]/calls, weights[phone]/total; math.Abs(got-want) > 0.01 {
				t.Errorf("at skew %v phone %d makes %.3f of the calls, want %.3f", skew, phone, got, want)
			}
		}
	}
}

func TestWrongOptionsAreRefused(t *testing.T) {
	for i, change := range []func(*Options){
		func(o *Options) { o.Phones = 10 },
		func(o *Options) { o.Cities = 0 },
		func(o *Options) { o.Operators = 0 },
		func(o *Options) { o.CallsPerSecond = 0 },
		func(o *Options) { o.MinCallees = 5 },
		func(o *Options) { o.MaxCallees = o.Phones },
		func(o *Options) { o.Skew = -1 },
	} {
		options := Standard()
		change(&options)
		if _, err := New(options); err == nil {
			t.Errorf("case %d is accepted", i)
		}
	}
}

func TestCallsDoNotAllocate(t *testing.T) {
	g, demo := generator(t, func(o *Options) { o.Skew = 1 }), NewDemo(1, time.Minute)
	call, text, id := Call{Callees: make([]int, 4)}, make([]byte, 512), int64(0)
	allocations := testing.AllocsPerRun(100, func() {
		id++
		g.Fill(&call, id)
		demo.Fill(&call, id, call.Start)
		text = call.AppendJSON(text[:0])
	})
	if allocations != 0 {
		t.Errorf("%v allocations a call", allocations)
	}
}

func TestEveryDemoCityLeadsInTurn(t *testing.T) {
	const callsPerWindow = 500
	demo, cities := NewDemo(1, time.Minute), len(demoCities)
	leaders := map[int]bool{}
	var call Call
	for window := range windowsInSpotlight * cities {
		counts := map[topology.Link]float64{}
		for i := range callsPerWindow {
			id := int64(window*callsPerWindow + i)
			demo.Fill(&call, id, Standard().Start.Add(time.Duration(id)*time.Minute/callsPerWindow))
			for _, callee := range call.Callees {
				if from, to := demo.cityOf[call.Caller], demo.cityOf[callee]; from != to {
					counts[topology.Link{From: uint32(from), To: uint32(to)}]++
				}
			}
		}
		var links []topology.Link
		options := topology.PageRankOptions{Damping: 0.85}
		for link, count := range counts {
			links, options.Weights = append(links, link), append(options.Weights, count)
		}
		ranks, err := topology.New(cities, links).PageRank(t.Context(), options)
		if err != nil {
			t.Fatal(err)
		}
		leaders[slices.Index(ranks, slices.Max(ranks))] = true
	}
	if len(leaders) != cities {
		t.Errorf("only the cities %v ever lead", leaders)
	}
}

func TestCubesLoad(t *testing.T) {
	setup := Setup{
		Phones: Source{File: `a "b", ${c}: \d #é.csv`}, Calls: Source{Topic: "calls"},
		Broker: "127.0.0.1:1", Data: "store", NATSListen: "127.0.0.1:2", HTTPListen: "127.0.0.1:3",
	}
	for text, views := range map[string]string{
		Cube(setup, false):                  "[by_operator by_city city_pairs by_customer]",
		Cube(setup, true):                   "[by_operator by_city city_pairs by_customer phone_pairs]",
		NewDemo(1, time.Minute).Cube(setup): "[by_operator city_rank]",
	} {
		cube, err := config.Parse([]byte(text), "cube.yaml")
		if err != nil {
			t.Fatal(err)
		}
		var names []string
		for _, view := range cube.Views {
			names = append(names, view.Name)
		}
		got := Setup{
			Phones: Source{File: cube.Sources[0].Name}, Calls: Source{Topic: cube.Sources[1].Topic},
			Broker: cube.Kafka.Brokers[0], Data: cube.Data, NATSListen: cube.NATS.Listen, HTTPListen: cube.HTTP,
		}
		if got != setup || fmt.Sprint(names) != views {
			t.Errorf("read %+v and the views %v from\n%s", got, names, text)
		}
	}
}

func BenchmarkCall(b *testing.B) {
	for _, skew := range []float64{0, 1} {
		b.Run(fmt.Sprint("skew=", skew), func(b *testing.B) {
			g := generator(b, func(o *Options) { o.Skew = skew })
			var call Call
			var text []byte
			b.ReportAllocs()
			for id := int64(0); b.Loop(); id++ {
				g.Fill(&call, id)
				text = call.AppendJSON(text[:0])
			}
		})
	}
}
