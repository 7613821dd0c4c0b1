package scenario

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// Network is a sparse graph of up to a few hundred nodes, which is loaded and then changed a little at a time.
// It has one source for each dimension and edge type, no bad records, and a key on every edge.
type Network struct {
	*Scenario
	// Epochs holds, for the load and then for each change, how many records each source has had. See Prefix.
	Epochs [][]int
}

// The records' times lie on a grid, so that many are equal, and many exactly a bound apart.
const (
	tick  = 30 * time.Minute
	ticks = 16
)

// NewNetwork makes the network of a seed. Of the features it heeds History, for members' versions and lasting edges,
// and Sharded.
func NewNetwork(seed uint64, features Features, changes int) *Network {
	return newNetwork(seed, features, changes, []int{24, 40, 40, 60, 60, 100, 200})
}

func newNetwork(seed uint64, features Features, changes int, sizes []int) *Network {
	rng := rand.New(rand.NewPCG(seed, 2))
	s := &Scenario{Features: features | Core | Algebra | Topology | Sparse}
	c := &churn{Network: &Network{Scenario: s}, rng: rng, phones: pick(rng, sizes...)}
	c.declare()
	for phone := range c.phones {
		if chance(rng, 92) {
			c.movePhone(phone)
		}
	}
	for shop := range c.phones / phonesPerShop {
		c.moveShop(shop)
	}
	c.lastTick = ticks / 2
	for _, e := range s.Cube.Edges {
		// Retention takes a few records that only older ones follow for trials, and waits.
		first := c.newTie(e.Name)
		first.at = c.timeOf(0)
		c.write(first)
	}
	for range c.phones * between(rng, 11, 22) / 10 {
		c.add()
	}
	c.endEpoch()
	for i, count := range c.Epochs[0] {
		c.Sources[i].loaded = count
	}
	for i := range changes {
		c.lastTick = ticks/2 + ticks/2*(i+1)/changes
		c.change()
		c.endEpoch()
	}
	return c.Network
}

func (c *churn) declare() {
	phone := naive.Dimension{
		Name: "Phone", Key: "id", Hierarchies: [][]string{{"city", "country"}}, Measures: []string{"bill"},
	}
	caller := naive.Role{Name: "caller", Dimension: "Phone"}
	callees := naive.Role{Name: "callees", Dimension: "Phone", List: true, To: true}
	call := naive.EdgeType{
		Name: "Call", Key: "ref", Time: "start", Roles: []naive.Role{caller, callees},
		Labels: []naive.Label{{Name: "network"}}, Measures: []string{"duration", "cost"},
	}
	visit := naive.EdgeType{
		Name: "Visit", Key: "ref", Time: "start", Measures: []string{"duration"},
		Roles: []naive.Role{caller, {Name: "outlet", Dimension: "Shop", To: true}},
	}
	deal := naive.EdgeType{
		Name: "Deal", Key: "ref", Time: "start", Measures: []string{"cost"},
		Roles: []naive.Role{{Name: "parties", Dimension: "Phone", List: true, To: true}},
	}
	if c.has(History) {
		phone.ValidFrom, deal.ValidUntil = "since", "ended"
	}
	shop := naive.Dimension{Name: "Shop", Key: "code", Hierarchies: [][]string{{"town"}}}
	c.Cube = naive.Cube{
		Zone: time.UTC, Dimensions: []naive.Dimension{phone, shop}, Edges: []naive.EdgeType{call, visit, deal},
	}
	for i, into := range []string{"Phone", "Shop", "Call", "Visit", "Deal"} {
		source := Source{Into: into, Name: fmt.Sprint("source", i+1), Partitions: 1}
		if c.has(Sharded) && i >= len(c.Cube.Dimensions) {
			source.Partitions = 6
		}
		c.Sources = append(c.Sources, source)
	}
	c.era = era{
		span: ticks * tick, windows: []string{"4h", "4h", "3h", "4h every 2h", "6h every 2h", "5h every 3h"}, growing: "3h",
		middle: time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC),
	}
	for i := range ticks {
		c.instants = append(c.instants, c.timeOf(i))
	}
	// Queries name only the nodes near the start of the circle, where the changes are thickest.
	c.values = map[string][]string{
		"Phone.id": {phoneID(0), phoneID(1), phoneID(4)}, "Shop.code": {"0", "1"}, "Shop.town": {"0", "1"},
		"Phone.city": {"0", "1", "2"}, "Phone.country": {"0", "1", "2"}, "network": {"3G", "4G"},
	}
}

func (s *Scenario) networkQuery(rng *rand.Rand) *builder {
	b := s.networkLinks(rng)
	b.graphStep()
	b.some(pick(rng, 0, 0, 0, 1), (*builder).dice, (*builder).top, (*builder).aggregateAgain)
	return b
}

// neighbourhood makes a view that keeps a graph, and a question about the surroundings of some of its nodes.
func (s *Scenario) neighbourhood(rng *rand.Rand) (view, query string) {
	b := s.networkLinks(rng)
	holder := *b
	holder.graphStep()
	return holder.text, b.text + " | match " + b.pattern(anchored, true)
}

// networkLinks leads up to a graph step more directly than other queries do, and keeps more of the links.
func (s *Scenario) networkLinks(rng *rand.Rand) *builder {
	call, visit, deal := s.Cube.Edges[0], s.Cube.Edges[1], s.Cube.Edges[2]
	sources := [][]naive.EdgeType{{call}, {call}, {call}, {call}, {call, visit}, {call, deal}, {deal}, s.Cube.Edges}
	b := s.openEdges(rng, pick(rng, sources...)...)
	b.maybe(12, (*builder).dice)
	b.maybe(35, (*builder).addWindow)
	if chance(rng, 35) {
		levels := []string{pick(rng, "Phone.id", "Phone.city", "Phone.city", "Phone.city", "Phone.country")}
		if slices.Contains(b.dimensions(), "Shop") {
			levels = append(levels, pick(rng, "Shop.code", "Shop.town"))
		}
		b.add("by %s", commas(append(levels, b.labelAndTimeNames(10)...)))
		b.maybe(12, (*builder).aggregate)
	}
	b.maybe(20, (*builder).undirected)
	if !b.uniform() || !b.linkable() {
		return s.networkLinks(rng)
	}
	return b
}

// phoneNumber scatters the keys over the circle, so that the least node of a component can lie anywhere in it.
func phoneNumber(place int) int { return (place*37 + 50) % 211 }

func phoneID(place int) string { return strconv.Itoa(phoneNumber(place)) }

func (c *churn) timeOf(number int) time.Time {
	return c.era.middle.Add(time.Duration(number-ticks/2) * tick)
}
