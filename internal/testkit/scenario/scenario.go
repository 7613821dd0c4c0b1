package scenario

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// Features chooses what a scenario may use.
type Features uint

const (
	// Core is always on: by, dice, subsets, the simple aggregates, tumbling and hopping windows, measure,
	// and members that are corrected or deleted.
	Core Features = 1 << iota
	// Algebra adds the other steps and aggregates, and several edge types or a dimension as source.
	Algebra
	// History adds keyed and lasting edges, members' versions, asof, and windows over all of these.
	History
	// Topics adds what files cannot hold: partitions, tombstones and Kafka timestamps as event time.
	Topics
	// Topology makes most queries turn on a graph step: measures of nodes, links and graphs, paths, enrich and match.
	// It needs Algebra, for the steps around them.
	Topology
	// Sharded keeps each key of an edge to the partitions of one of three shards. It needs Topics.
	Sharded
	// Sparse makes the scenario that of a Network. Its queries lean towards the graph steps that a view maintains.
	Sparse
)

// Scenario is a cube with the records of its sources.
type Scenario struct {
	Features Features
	Cube     naive.Cube
	Sources  []Source // in the order of the cube file
	Views    []View

	era      era
	instants []time.Time         // shared by records and queries, so that they meet at boundaries
	values   map[string][]string // the text of each label and of each "Dimension.level"
}

// Source is a topic or a file. Name is the topic's, and the file's without its extension.
type Source struct {
	Into       string
	Name       string
	CSV        bool // when written as a file
	Partitions int
	Records    []Record

	loaded int // how many of the records are a network's load
}

// Next draws the records that follow those sent: about a share for each round that is left, and in the last round all.
// A network's load comes whole in the first, so that the later rounds are small changes to a stored graph.
func (s Source) Next(rng *rand.Rand, sent, roundsLeft int) []Record {
	left := s.Records[sent:]
	switch {
	case roundsLeft == 1:
		return left
	case sent < s.loaded:
		return s.Records[sent:s.loaded]
	}
	return left[:rng.IntN(min(2*len(left)/roundsLeft, len(left))+1)]
}

// Record is a source's record. Its value is JSON even in a source that is written as CSV.
type Record struct {
	naive.Record
	Malformed bool
}

// View is a named query.
type View struct {
	Name, Query string

	end builder
}

// New makes the scenario of a seed.
func New(seed uint64, features Features) *Scenario {
	if features&Sparse != 0 {
		return newNetwork(seed, features, 15, []int{24, 40}).Scenario
	}
	rng := rand.New(rand.NewPCG(seed, 1))
	s := &Scenario{Features: features | Core, values: map[string][]string{}}
	s.makeCalendar(rng)
	s.makeSchema(rng)
	for _, dimension := range s.Cube.Dimensions {
		s.makeMembers(rng, dimension)
	}
	for _, edgeType := range s.Cube.Edges {
		s.makeEdges(rng, edgeType)
	}
	s.Sources = shuffled(rng, s.Sources)
	return s
}

func (s *Scenario) has(f Features) bool { return s.Features&f != 0 }

// Prefix is the scenario with only the first counts[i] records of each source i.
func (s *Scenario) Prefix(counts []int) *Scenario {
	cut := *s
	cut.Sources = slices.Clone(s.Sources)
	for i := range cut.Sources {
		cut.Sources[i].Records = slices.Clip(cut.Sources[i].Records[:counts[i]])
	}
	return &cut
}

// DrawErasure picks a few members of one dimension, which the naive evaluator leaves out from then on.
func (s *Scenario) DrawErasure(rng *rand.Rand) (dimension string, keys []string) {
	dimension = pick(rng, s.Cube.Dimensions...).Name
	for range between(rng, 1, 2) {
		keys = append(keys, pick(rng, s.keysOf(dimension)...))
	}
	if s.Cube.Erased == nil {
		s.Cube.Erased = map[string][]string{}
	}
	s.Cube.Erased[dimension] = append(s.Cube.Erased[dimension], keys...)
	return dimension, keys
}

// Malformed counts the records that must be rejected.
func (s *Scenario) Malformed() int {
	count := 0
	for _, source := range s.Sources {
		count += len(filter(source.Records, func(r Record) bool { return r.Malformed }))
	}
	return count
}

// Load hands the records to the naive evaluator, for any number of queries.
func (s *Scenario) Load() (*naive.Data, error) {
	var sources []naive.Source
	for _, source := range s.Sources {
		plain := naive.Source{Into: source.Into}
		for _, record := range source.Records {
			plain.Records = append(plain.Records, record.Record)
		}
		sources = append(sources, plain)
	}
	return naive.Load(s.Cube, sources)
}

// Evaluate gives the right answer to one query.
func (s *Scenario) Evaluate(query string) (naive.Result, error) {
	data, err := s.Load()
	if err != nil {
		return naive.Result{}, err
	}
	return data.Query(query)
}
