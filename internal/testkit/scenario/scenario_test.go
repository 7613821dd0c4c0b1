package scenario_test

import (
	"flag"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

var seeds = flag.Uint64("seeds", 8, "scenarios for each set of features")

const everything = scenario.Algebra | scenario.History

func load(t *testing.T, s *scenario.Scenario) *naive.Data {
	t.Helper()
	data, err := s.Load()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func answer(t *testing.T, data *naive.Data, query string) naive.Result {
	t.Helper()
	result, err := data.Query(query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return result
}

func TestQueriesAreValidAndMostlyHaveRows(t *testing.T) {
	core := []string{"by", "dice", "subsets", "aggregate", "window", "measure"}
	algebra := slices.Concat(
		core,
		strings.Fields("rollup climb drilldown slice delete undirected sdice across project top sort derive drillthrough"),
	)
	for name, c := range map[string]struct {
		features scenario.Features
		steps    []string
	}{
		"core":     {scenario.Core, core},
		"algebra":  {scenario.Algebra, algebra},
		"history":  {scenario.History, slices.Concat(core, []string{"asof"})},
		"topology": {everything | scenario.Topology, strings.Fields("measure paths enrich match window top")},
		"sparse":   {everything | scenario.Topology | scenario.Sparse, strings.Fields("measure enrich match paths window")},
		"all":      {everything | scenario.Topics, slices.Concat(algebra, []string{"asof"})},
	} {
		t.Run(name, func(t *testing.T) {
			total, withRows, used := 0, 0, map[string]int{}
			for seed := range *seeds {
				s, rng := scenario.New(seed, c.features), rand.New(rand.NewPCG(seed, 0))
				s.AddViews(rng, 3)
				data := load(t, s)
				if len(data.Rejected) != s.Malformed() {
					t.Errorf("seed %d: %d records are malformed, but these were rejected: %q", seed, s.Malformed(), data.Rejected)
				}
				view, coarser := s.RandomCoarsening(rng)
				queries := []string{view, coarser}
				for range 14 {
					queries = append(queries, s.RandomQuery(rng))
				}
				for _, query := range queries {
					total++
					withRows += min(1, len(answer(t, data, query).Lines))
					for _, step := range strings.Split(query, " | ")[1:] {
						used[strings.Fields(step)[0]]++
					}
				}
			}
			t.Logf("%d of %d queries have rows; steps: %v", withRows, total, used)
			least := 80
			if c.features&scenario.Sparse != 0 {
				least = 60 // a sparse graph often lacks a ring
			}
			if withRows*100 < total*least {
				t.Errorf("only %d of %d queries have rows", withRows, total)
			}
			if len(used) != len(c.steps) && c.features&scenario.Topology == 0 ||
				slices.ContainsFunc(c.steps, func(step string) bool { return used[step] == 0 }) {
				t.Errorf("want the steps %v, got %v", c.steps, used)
			}
		})
	}
}

func TestASeedAlwaysGivesTheSame(t *testing.T) {
	generate := func(seed uint64) ([]scenario.Source, []string) {
		s, rng := scenario.New(seed, everything|scenario.Topics), rand.New(rand.NewPCG(seed, 0))
		s.AddViews(rng, 5)
		query := s.RandomQuery(rng)
		return s.Sources, append(answer(t, load(t, s), query).Lines, query, s.SchemaYAML(), s.TopicsYAML(), s.ViewsYAML())
	}
	for seed := range *seeds {
		sources, texts := generate(seed)
		if again, textsAgain := generate(seed); !reflect.DeepEqual(sources, again) || !slices.Equal(texts, textsAgain) {
			t.Errorf("seed %d gave two scenarios", seed)
		}
	}
}

// The files are read back with their edges in another order, so this also shows that no query's answer
// hangs on the order of arrival.
func TestFilesHoldTheSameRecords(t *testing.T) {
	for seed := range *seeds {
		s, rng := scenario.New(seed, everything), rand.New(rand.NewPCG(seed, 0))
		s.AddViews(rng, 2)
		want := load(t, s)
		for _, source := range s.Sources {
			if e, ok := s.Cube.EdgeType(source.Into); ok && e.Key == "" {
				slices.Reverse(source.Records)
			}
		}
		path, err := s.WriteFiles(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		got, err := naive.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		if len(got.Rejected) != s.Malformed() {
			t.Errorf("seed %d: want %d rejected, got %q", seed, s.Malformed(), got.Rejected)
		}
		for range 8 {
			query := s.RandomQuery(rng)
			if diff := answer(t, want, query).Diff(answer(t, got, query).Lines); diff != "" {
				t.Errorf("seed %d: %s\n%s", seed, query, diff)
			}
		}
	}
}

func TestPrefix(t *testing.T) {
	s := scenario.New(1, scenario.Core)
	counts := make([]int, len(s.Sources))
	counts[slices.IndexFunc(s.Sources, func(source scenario.Source) bool { return source.Into == "Call" })] = 1
	result, err := s.Prefix(counts).Evaluate("Call")
	if err != nil || len(result.Lines) != 1 {
		t.Errorf("want one call, got %q, %v", result.Lines, err)
	}
	if whole := answer(t, load(t, s), "Call"); len(whole.Lines) < 10 {
		t.Errorf("the scenario itself is down to %d calls", len(whole.Lines))
	}
}

func TestStarsBehaveAsClassicalCubes(t *testing.T) {
	for seed := range *seeds {
		star, rng := scenario.NewStar(seed), rand.New(rand.NewPCG(seed, 0))
		data := load(t, star.Scenario)
		for range 5 {
			query, want := star.RandomCase(rng)
			if diff := naive.Diff(want, answer(t, data, query).Lines, 1e-9); diff != "" {
				t.Errorf("seed %d: %s\n%s", seed, query, diff)
			}
		}
	}
}
