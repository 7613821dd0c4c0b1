package incremental_test

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
	"github.com/graphcube/graphcube/sinks"
	"github.com/graphcube/graphcube/views"
)

var (
	seedCount = flag.Uint64("seeds", 8, "how many seeds the property test runs")
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	onlyQuery = flag.String("query", "", "the query of every view, in place of random ones")
)

// A stored graph gets many small epochs, under views that come and go and are read at different paces. At each reading
// a subscriber's copy must equal the query from scratch, and at some the naive evaluator.
func TestGraphViewsFollowSmallEpochs(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*seedCount; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			followNetwork(t, seed, randomView)
		})
	}
}

func TestDiceMatchFollowsSmallEpochs(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+(*seedCount+2)/3; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			followNetwork(t, seed, randomDiceMatch)
		})
	}
}

// viewMaker draws a view's query, and maybe a question that its graph can answer.
type viewMaker func(*scenario.Network, *rand.Rand) (query, question string)

func randomView(network *scenario.Network, rng *rand.Rand) (query, question string) {
	query = network.RandomQuery(rng)
	if rng.IntN(4) == 0 {
		return network.RandomCoarsening(rng)
	}
	return query, ""
}

func randomDiceMatch(_ *scenario.Network, rng *rand.Rand) (query, question string) {
	pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	source := pick("Call", "Call", "Call, Deal", "Call | undirected", "Call | window 4h", "Call | window 4h every 2h")
	pattern := pick(
		"(a)-->(b)-->(a)",
		"(a)-->(b)-->(c)",
		"(a)--(b)--(c)--(a) where a < b and b < c",
		"(a where bill > 5)-->(b)-->(c where city != '1')",
		"(a {country: '0'})--(b)",
		"(a)-->(b), not (b)-->(c)",
		"(a)-->(b), not (b)-->(c where bill <= 20)",
		"(a where bill > 5)-->(b), optional (b)-->(c)",
		"(a)-[:Call where duration > 5]->(b)<--(c)",
		"(a)-[e]->(b)-->(c) where e.duration > 5 and c.bill <= 20",
		"(a)-->(b)-->(a) or match (a {city: '0'})-->(b)",
	)
	later := pick("", "", " | by Phone.city | aggregate count(), sum(duration)", " | measure degree(), component()")
	return source + " | dice match " + pattern + later, ""
}

// liveNetwork is a cube over a network, with a subscriber to each view.
type liveNetwork struct {
	t           *testing.T
	rng         *rand.Rand
	network     *scenario.Network
	log         *networkLog
	cube        *incremental.Cube
	subscribers []*subscriber
	makeView    viewMaker
	named       int
}

type subscriber struct {
	name, query string
	// question, if set, is one that the view's graph may answer.
	question string
	view     *incremental.View
	// pace is the mean number of epochs between two readings.
	pace int
	rows map[string]graphoid.Row
}

func followNetwork(t *testing.T, seed uint64, makeView viewMaker) {
	const changes, viewCount = 80, 8
	features := []scenario.Features{scenario.Core, scenario.Core, scenario.History}[seed%3]
	n := &liveNetwork{t: t, rng: rand.New(rand.NewPCG(seed, 1)), network: scenario.NewNetwork(seed, features, changes)}
	n.makeView = makeView
	n.log = newNetworkLog(t, n.network)
	n.cube = incremental.NewCube(t.Context(), n.log.schema, n.log.dict, n.log, 0, n.log.members)
	for range viewCount / 2 {
		n.addView()
	}
	for i, counts := range n.network.Epochs {
		must.Do(t, n.cube.Advance(n.log.commit(counts)))
		if n.rng.IntN(25) == 0 {
			gone := n.rng.IntN(len(n.subscribers))
			n.cube.Detach(n.subscribers[gone].name)
			n.subscribers = slices.Delete(n.subscribers, gone, gone+1)
		}
		for len(n.subscribers) < viewCount {
			n.addView()
		}
		var data *naive.Data
		if i%(changes/2) == 0 {
			data = must.Get(n.network.Prefix(counts).Load())(t)
		}
		for _, s := range n.subscribers {
			if data != nil || n.rng.IntN(s.pace) == 0 {
				n.check(s, data)
			}
		}
		if t.Failed() {
			return
		}
	}
}

func (n *liveNetwork) addView() {
	n.named++
	s := &subscriber{name: fmt.Sprint("v", n.named), pace: []int{1, 1, 1, 2, 10}[n.rng.IntN(5)]}
	s.query, s.question = n.makeView(n.network, n.rng)
	if *onlyQuery != "" {
		s.query, s.question = *onlyQuery, ""
	}
	query, err := views.Catalog{Schema: n.log.schema}.Compile(s.query, nil)
	if err != nil {
		n.t.Fatalf("%s\n%v", s.query, err)
	}
	s.view = n.cube.NewView(s.name, query)
	must.Do(n.t, n.cube.Attach(n.t.Context(), s.view, graphoid.NoTime))
	n.subscribers = append(n.subscribers, s)
}

// check reads a view. The data is nil where the naive evaluator is left out, as it is slow.
func (n *liveNetwork) check(s *subscriber, data *naive.Data) {
	report := func(how, diff string) {
		if diff != "" {
			n.t.Errorf("%s\nat epoch %d, %s: %s", s.query, n.log.epoch, how, diff)
		}
	}
	copied, fromScratch := s.pull(n.t, n.rng.IntN(30) == 0), n.ask(s, s.name, true)
	if !slices.Equal(copied, slices.Sorted(slices.Values(fromScratch))) {
		report("a subscriber differs from the log", cmp.Or(naive.Diff(fromScratch, copied, 0), "in spelling"))
	}
	if n.rng.IntN(10) == 0 {
		live := n.ask(s, s.name, false)
		if !slices.Equal(live, fromScratch) {
			report("the view differs from the log", cmp.Or(naive.Diff(fromScratch, live, 0), "in order"))
		}
	}
	if data != nil {
		report("the log differs from the naive evaluator", must.Get(data.Query(s.query))(n.t).Diff(fromScratch))
	}
	if data != nil && s.question != "" {
		report("asked "+s.question, must.Get(data.Query(s.question))(n.t).Diff(n.ask(s, s.question, false)))
	}
}

func (n *liveNetwork) ask(s *subscriber, text string, fromLog bool) []string {
	catalog := views.Catalog{Schema: n.log.schema, Views: map[string]string{s.name: s.query}}
	result, _, err := n.cube.Query(n.t.Context(), catalog, text, incremental.QueryOptions{FromLog: fromLog})
	must.Do(n.t, err)
	return linesOf(n.t, result)
}

// pull takes a snapshot or the changes, and returns the sorted copy.
func (s *subscriber) pull(t *testing.T, snapshot bool) []string {
	read := s.view.Changes
	if snapshot || s.rows == nil {
		read, s.rows = s.view.Snapshot, map[string]graphoid.Row{}
	}
	result, seen := must.Get(read(t.Context()))(t), map[string]bool{}
	for row := range result.Rows {
		kept, key := graphoid.Row{Copies: row.Copies}, ""
		for i, cell := range row.Cells {
			kept.Cells = append(kept.Cells, slices.Clone(cell))
			if result.Columns[i].Key {
				key += string(cell) + ","
			}
		}
		if seen[key] {
			t.Errorf("%s\nthe key %s comes twice", s.query, key)
		}
		seen[key], s.rows[key] = true, kept
		if row.Copies == 0 {
			delete(s.rows, key)
		}
	}
	copied := *result
	copied.Rows = maps.Values(s.rows)
	return slices.Sorted(slices.Values(linesOf(t, &copied)))
}

func linesOf(t *testing.T, result *graphoid.Result) []string {
	var out bytes.Buffer
	must.Do(t, sinks.WriteRows(&out, sinks.FormatJSON, result))
	return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' })
}
