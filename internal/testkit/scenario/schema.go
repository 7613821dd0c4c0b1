package scenario

import (
	"math/rand/v2"
	"slices"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

const kafkaTime = "_timestamp"

// template is a dimension with its roles. A role's name fixes its dimension and side in all edge types.
type template struct {
	name, key, measure string
	hierarchies        [][][]string // alternatives
	from               string
	to                 []string
}

var templates = []template{
	{"Phone", "id", "bill", [][][]string{
		{{"customer", "city", "country"}, {"operator"}},
		{{"city", "country"}, {"operator"}},
		{{"city", "country"}},
	}, "caller", []string{"callees", "witness"}},
	{"Shop", "code", "staff", [][][]string{
		{{"town", "region"}, {"chain", "owner"}},
		{{"town", "region"}, {"chain", "region"}},
		{{"town"}},
	}, "seller", []string{"outlets"}},
	{"Item", "id", "price", [][][]string{{{"kind", "family"}}, nil}, "offer", []string{"goods"}},
}

var (
	keyTexts   = []string{"7", "007", "10", "a b", "Zürich", "0E0", "NA", "0", "2", "21", "100", "p1", "p10", "-3", "2.5"}
	levelTexts = []string{
		"Salta",
		"Salem",
		"Zürich",
		"7",
		"10",
		"007",
		"25",
		"NA",
		"a.b *>",
		"Bay, North",
		`say "hi"`,
		"东京都",
	}
	labelTexts = map[string][]string{"network": {"3G", "4G", "4G+", "5"}, "channel": {"web", "walk in", "10", "9"}}
)

func (s *Scenario) makeSchema(rng *rand.Rand) {
	used := templates[:pick(rng, 1, 1, 2, 2, 3)]
	for _, t := range used {
		d := naive.Dimension{Name: t.name, Key: t.key, Hierarchies: pick(rng, t.hierarchies...)}
		if chance(rng, 70) {
			d.Measures = []string{t.measure}
		}
		if s.has(History) && chance(rng, 65) {
			d.ValidFrom = "since"
		}
		s.values[d.Name+"."+d.Key] = sample(rng, keyTexts, between(rng, 5, 11))
		for _, hierarchy := range d.Hierarchies {
			for i, level := range hierarchy {
				s.values[d.Name+"."+level] = sample(rng, levelTexts, len(hierarchy)-i+between(rng, 1, 2))
			}
		}
		s.Cube.Dimensions = append(s.Cube.Dimensions, d)
	}
	labels := []naive.Label{{Name: "network"}, {Name: "channel"}}
	for _, label := range labels {
		s.values[label.Name] = labelTexts[label.Name]
	}
	if s.has(Algebra) {
		labels = append(labels, naive.Label{Name: "via", Dimension: pick(rng, used...).name})
	}
	for i, name := range []string{"Call", "Visit", "Deal"}[:between(rng, 1, 3)] {
		e := naive.EdgeType{
			Name: name, Roles: makeRoles(rng, used), Labels: thinned(rng, labels, 45),
			Measures: thinned(rng, []string{"duration", "cost", "bytes"}, 55),
		}
		if i == 0 && e.Measures == nil {
			e.Measures = []string{"duration"}
		}
		if i == 0 || chance(rng, 70) {
			e.Time = "start"
			if s.has(Topics) && s.era.middle.Year() > 2000 && chance(rng, 20) {
				e.Time = kafkaTime
			}
			if s.has(History) && chance(rng, 35) {
				e.ValidUntil = "ended"
			}
		}
		if s.has(History) && chance(rng, 60) {
			e.Key = "ref"
		}
		s.Cube.Edges = append(s.Cube.Edges, e)
	}
}

func makeRoles(rng *rand.Rand, used []template) []naive.Role {
	var from, to []naive.Role
	for _, t := range used {
		from = append(from, naive.Role{Name: t.from, Dimension: t.name, List: chance(rng, 15)})
		for i, name := range t.to {
			to = append(to, naive.Role{Name: name, Dimension: t.name, List: i == 0 && chance(rng, 75), To: true})
		}
	}
	switch roll := rng.IntN(10); {
	case roll < 4:
		return []naive.Role{from[0], to[0]}
	case roll < 8:
		return slices.Concat(sample(rng, from, pick(rng, 1, 1, 2)), sample(rng, to, between(rng, 1, 2)))
	}
	side := sample(rng, pick(rng, from, to, to), between(rng, 1, 2))
	side[0].List = true
	return side
}
