package engine

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const historyCube = `
dimensions:
  Phone: {hierarchies: [[city, country]], measures: [bill], valid_from: since}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration], key: id}
  Sms: {from: {caller: Phone}, to: {callees: [Phone]}, key: id}
sources:
  - {into: Phone, topic: phones}
  - {into: Call, topic: calls}
  - {into: Sms, topic: texts}
`

// version is a phone from the start of some day on. A phone that has none yet has -1 throughout.
type version struct{ city, country, bill int }

// history is a world whose phones have versions, by day. Its texts have no time.
type history struct {
	world
	versions [phoneCount]map[int]version
}

func (h *history) at(phone, day int) version {
	for ; day > 0; day-- {
		if v, found := h.versions[phone][day]; found {
			return v
		}
	}
	return version{-1, -1, -1}
}

func nameOf(prefix string, value int) string {
	if value < 0 {
		return "(unknown)"
	}
	return fmt.Sprint(prefix, value)
}

// seen picks the calls from one phone to another at whose time they were in these cities. anyCity stands for no test.
func (h *history) seen(from, to, fromCity, toCity int) []contact {
	return slices.DeleteFunc(behind(h.calls, 0, from, to), func(c contact) bool {
		outside := func(phone, city int) bool { return city != anyCity && h.at(phone, c.day).city != city }
		return outside(from, fromCity) || outside(to, toCity)
	})
}

const anyCity = -2

func sumByEnds(fromCity, toCity int) func(*history, adder) {
	return func(h *history, add adder) {
		eachPair(func(a, b int) {
			for _, e := range h.seen(a, b, fromCity, toCity) {
				add(e.duration, `"b":"%d"`, b)
			}
		})
	}
}

func eachCall(h *history, visit func(a, b int, e contact)) {
	eachPair(func(a, b int) {
		for _, e := range behind(h.calls, 0, a, b) {
			visit(a, b, e)
		}
	})
}

func sumByCity(h *history, add adder) {
	eachCall(h, func(a, _ int, e contact) { add(e.duration, `"a":%q`, nameOf("c", h.at(a, e.day).city)) })
}

// sumOnward adds up the second calls of the chains that pass a test, given their middle phone at each call's time.
func sumOnward(keep func(e, f contact, atE, atF version) bool) func(*history, adder) {
	return func(h *history, add adder) {
		eachTriple(func(a, b, c int) {
			for _, e := range behind(h.calls, 0, a, b) {
				for _, f := range behind(h.calls, 0, b, c) {
					if keep(e, f, h.at(b, e.day), h.at(b, f.day)) {
						add(f.duration, `"b":"%d"`, b)
					}
				}
			}
		})
	}
}

func exceeds(c contact, v version) bool { return v.bill >= 0 && c.duration > v.bill }

var overBill = sumOnward(func(_, f contact, _, atF version) bool { return exceeds(f, atF) })

func linksFromCity(h *history, add adder) {
	eachPair(func(a, b int) { add(min(len(h.seen(a, b, 0, anyCity)), 1), `"a":"%d"`, a) })
}

const inOneWindow = " | by a.city | aggregate n = count() " +
	"| dice window_start = '2020-01-02' | by a | aggregate n = sum(n)"

func countInOneWindow(h *history, add adder) {
	const window = `"window_start":"2020-01-02T00:00:00Z","window_end":"2020-01-04T00:00:00Z"`
	eachCall(h, func(a, _ int, e contact) {
		v := h.at(a, e.day)
		if v.bill > 1 && (e.day == 2 || e.day == 3) {
			add(1, `"a":"c%d",%s`, v.city, window)
		}
	})
}

const (
	chain    = "Call | match (a)-[e]->(b)-[f]->(c) "
	byMiddle = " | by b | aggregate n = sum(f.duration)"
)

const byEnd = " | by b | aggregate n = sum(e.duration)"

var historyCases = map[string]func(*history, adder){
	"Call | match (a {city: 'c0'})-[e]->(b)" + byEnd:                                                sumByEnds(0, anyCity),
	"Call | match (b {city: 'c1'})<-[e]-({city: 'c0'})" + byEnd:                                     sumByEnds(0, 1),
	"Call | match (a)-[e]->(b) where b.city = 'c1'" + byEnd:                                         sumByEnds(anyCity, 1),
	"Call | match (a)-[e]->(b) | dice a.city = 'c0' and b.city = 'c1'" + byEnd:                      sumByEnds(0, 1),
	"Call | enrich d = degree() | match (a {city: 'c0'})-[e]->(b)" + byEnd:                          sumByEnds(0, anyCity),
	"Call, Sms | match (a {city: 'c0'})-[e:Call]->(b)" + byEnd:                                      sumByEnds(0, anyCity),
	"Call | match (a)-[e]->(b) | by a.city | aggregate n = sum(e.duration)":                         sumByCity,
	"Call | match (a)-[e]->(b) | by a | aggregate n = sum(e.duration) | rollup a.city":              sumByCity,
	"Call | match (a)-[e]->(b) | top 999 by e.duration | by a.city | aggregate n = sum(e.duration)": sumByCity,
	"Call | match (a)-[e]->(b) | enrich d = degree() | by a.city | aggregate n = sum(e.duration)":   sumByCity,
	"Call | match (a)-[e]->(b) | by b | aggregate n = sum(a.bill)": func(h *history, add adder) {
		eachCall(h, func(a, b int, e contact) { add(max(h.at(a, e.day).bill, 0), `"b":"%d"`, b) })
	},
	"Call | window 2d every 1d | match (a where bill > 1)-[e]->(b)" + inOneWindow: countInOneWindow,
	// The texts have no time, so these rows are put into their windows before any step. They must keep their types.
	"Call, Sms | window 2d every 1d | match (a where bill > 1)-[e:Call]->(b)" + inOneWindow: countInOneWindow,
	"Call | match (a {city: 'c0'})-[e]-(b)" + byEnd: func(h *history, add adder) {
		eachPair(func(a, b int) {
			for _, e := range h.calls {
				if (e.links(a, b) || e.links(b, a)) && h.at(a, e.day).city == 0 {
					add(e.duration, `"b":"%d"`, b)
				}
			}
		})
	},
	"Call | match (a)-[e]->(b {city: 'c0'})-[f]->(c) " +
		"| by b.country | aggregate n = count()": func(h *history, add adder) {
		eachTriple(func(a, b, c int) {
			for _, e := range h.seen(a, b, anyCity, 0) {
				add(len(h.seen(b, c, 0, anyCity)), `"b":"k%d"`, h.at(b, e.day).country)
			}
		})
	},
	"Call | match (a {city: 'c0'})--(b {city: 'c1'}), not (b)-->(a) " +
		"| by a.city | aggregate n = count()": func(h *history, add adder) {
		eachPair(func(a, b int) {
			if len(h.seen(a, b, 0, 1)) > 0 && !h.called(0, b, a) {
				add(1, `"a":"c%d"`, h.at(a, dayCount).city)
			}
		})
	},
	"Call | match (a)-->(b) where a.city = 'c0' or b.city = 'c0' " +
		"| by a | aggregate n = count()": func(h *history, add adder) {
		eachPair(func(a, b int) {
			add(min(len(h.seen(a, b, 0, anyCity))+len(h.seen(a, b, anyCity, 0)), 1), `"a":"%d"`, a)
		})
	},
	"Call | match (a {city: 'c0'}), optional (a)-->(b {city: 'c1'}) | derive found = size(b) " +
		"| by a | aggregate n = sum(found)": func(h *history, add adder) {
		eachPair(func(a, b int) {
			if h.at(a, dayCount).city == 0 {
				add(min(len(h.seen(a, b, anyCity, 1)), 1), `"a":"%d"`, a)
			}
		})
	},
	"Call | match (a {city: 'c0'})-[p*..2]->(b {city: 'c1'}) " +
		"| by a, b | aggregate n = sum(p.hops)": func(h *history, add adder) {
		hops := map[[2]int]int{}
		eachTriple(func(a, via, b int) {
			if len(h.seen(a, b, 0, 1)) > 0 {
				hops[[2]int{a, b}] = 1
			} else if len(h.seen(a, via, 0, anyCity)) > 0 && len(h.seen(via, b, anyCity, 1)) > 0 {
				hops[[2]int{a, b}] = 2
			}
		})
		for pair, n := range hops {
			add(n, `"a":"%d","b":"%d"`, pair[0], pair[1])
		}
	},
	"Call, Sms | match (a)-[:Call]->(b {city: 'c0'})-[:Sms]->(c) " +
		"| by b | aggregate n = count()": func(h *history, add adder) {
		eachTriple(func(a, b, c int) {
			if len(h.seen(a, b, anyCity, 0)) > 0 && behind(h.texts, 0, b, c) != nil && h.at(b, dayCount).city == 0 {
				add(1, `"b":"%d"`, b)
			}
		})
	},
	"Call | by Phone.city | match (a {country: 'k0'})-[e]->(b) | dice e.duration > 0 and a = 'c0' and b = 'c1' " +
		"| by b | aggregate n = sum(e.duration)": func(h *history, add adder) {
		for _, e := range h.calls {
			inCity := func(city, country int) func(int) bool {
				return func(phone int) bool {
					v := h.at(phone, e.day)
					return v.city == city && (country < 0 || v.country == country)
				}
			}
			all := append([]int{e.caller}, e.callees...)
			if inCity(0, -1)(e.caller) && slices.ContainsFunc(all, inCity(0, 0)) && slices.ContainsFunc(all, inCity(1, -1)) {
				add(e.duration, `"b":"c1"`)
			}
		}
	},
	"Call | dice match (a {city: 'c0'})-->(b)-->(c) " +
		"| by caller | aggregate n = sum(duration)": func(h *history, add adder) {
		for _, e := range h.calls {
			used := false
			eachTriple(func(a, b, c int) {
				matches := len(h.seen(a, b, 0, anyCity)) > 0 && h.called(0, b, c)
				used = used || matches && (e.links(b, c) || e.links(a, b) && h.at(a, e.day).city == 0)
			})
			if used {
				add(e.duration, `"caller":"%d"`, e.caller)
			}
		}
	},
	chain + "where f.duration > b.bill" + byMiddle:                                 overBill,
	"Call | match (b)-[f]->(c), (a)-[e]->(b) where f.duration > b.bill" + byMiddle: overBill,
	chain + "| derive over = f.duration - b.bill | dice over > 0" + byMiddle:       overBill,
	chain + "| enrich d = degree() | dice f.duration > b.bill" + byMiddle:          overBill,
	chain + "where e.duration > b.bill or f.duration > b.bill" + byMiddle: sumOnward(
		func(e, f contact, atE, atF version) bool { return exceeds(e, atE) || exceeds(f, atF) }),
	chain + "where b.city = 'c0' or f.duration < 0" + byMiddle: sumOnward(
		func(_, _ contact, _, atF version) bool { return atF.city == 0 }),
	chain + "| dice f.duration > 0 | dice b.city = 'c0'" + byMiddle: sumOnward(
		func(_, _ contact, atE, atF version) bool { return atE.city == 0 && atF.city == 0 }),
	"Call | match (a)-->(b) | dice a.city = 'c0' | by a | aggregate n = count()": linksFromCity,
	"Call | match out = (a)-->(b) or match other = (x)-->(y) | dice a.city = 'c0' " +
		"| by a | aggregate n = count()": linksFromCity,
	// The rest have no time of their own.
	"Call | by Phone.id | aggregate calls = count() | match (a {city: 'c0'})-[e]->(b) " +
		"| by b | aggregate n = sum(e.calls)": func(h *history, add adder) {
		eachCall(h, func(a, b int, _ contact) {
			if h.at(a, dayCount).city == 0 {
				add(1, `"b":"%d"`, b)
			}
		})
	},
	"Call | asof '2020-01-03 12:00' | match (a {city: 'c0'})-[e]->(b)" + byEnd: func(h *history, add adder) {
		eachCall(h, func(a, b int, e contact) {
			if e.day <= 3 && h.at(a, 3).city == 0 {
				add(e.duration, `"b":"%d"`, b)
			}
		})
	},
	"Call | paths from Phone.city = 'c0' | dice hops = 1 " +
		"| by target | aggregate n = count()": func(h *history, add adder) {
		eachPair(func(a, b int) {
			if h.called(0, a, b) && h.at(a, dayCount).city == 0 {
				add(1, `"target":"%d"`, b)
			}
		})
	},
}

// sendVersions sends new versions and corrections of earlier ones, in no order of time.
func (h *history) sendVersions(r *rig, rng *rand.Rand) {
	for range phoneCount {
		phone, day := rng.IntN(phoneCount), 1+rng.IntN(dayCount)
		v := version{rng.IntN(2), rng.IntN(2), 1 + rng.IntN(3)}
		if h.versions[phone] == nil {
			h.versions[phone] = map[int]version{}
		}
		h.versions[phone][day] = v
		const record = `{"id":%d,"city":"c%d","country":"k%d","bill":%d,"since":"2020-01-%02d"}`
		r.send("phones", 0, fmt.Sprintf(record, phone, v.city, v.country, v.bill, day))
	}
}

func withoutEmptySums(lines []string) []string {
	lines = slices.DeleteFunc(lines, func(line string) bool {
		return strings.HasSuffix(line, `"n":0}`) || strings.HasSuffix(line, `"n":null}`)
	})
	return slices.Sorted(slices.Values(lines))
}

func TestPatternsSeeMembersAtTheirEdgesTimes(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		queries, text := slices.Sorted(maps.Keys(historyCases)), historyCube+"views:\n"
		for i, query := range queries {
			text += fmt.Sprintf("  v%d: %q\n", i, query)
		}
		r, rng := newRig(t, text), rand.New(rand.NewPCG(seed, 8))
		for _, topic := range []string{"phones", "calls", "texts"} {
			r.createTopic(topic, 1)
		}
		r.viewMemory, r.checkpointEvery = int64(seed%2), 20*time.Millisecond
		r.open()
		h := &history{world: world{calls: map[int]contact{}, texts: map[int]contact{}}}
		for range 5 {
			sendContacts(r, rng, "calls", h.calls, 24)
			sendContacts(r, rng, "texts", h.texts, 10)
			r.catchUp()
			h.sendVersions(r, rng)
			if rng.IntN(4) == 0 {
				r.crash()
				r.open()
			}
			r.catchUp()
			for i, query := range queries {
				r.wantLog(fmt.Sprint("v", i), true)
				want := h.rows(func(_ *world, add adder) { historyCases[query](h, add) })
				if got := withoutEmptySums(r.rows(fmt.Sprint("v", i))); !slices.Equal(got, want) {
					t.Errorf("%s gives\n%s\nwant\n%s", query, strings.Join(got, "\n"), strings.Join(want, "\n"))
				}
			}
		}
	})
}

func TestPatternsWarnWhereAVersionIsAmbiguous(t *testing.T) {
	t.Parallel()
	r := newRig(t, historyCube)
	r.paused = true
	r.open()
	const several, unnamed, untimed = "b has history and lies between several", "name that edge", "with asof"
	for query, want := range map[string]string{
		chain + "| by b.city | aggregate count()":                                          several,
		chain + "| aggregate n = sum(b.bill)":                                              several,
		chain + "where e.duration + f.duration > b.bill":                                   several,
		chain + "| derive x = 1 | dice b.city = 'c0'":                                      several,
		chain + "where a.city = c.city":                                                    "",
		chain + "where f.duration > b.bill":                                                "",
		chain + "| dice b.city = 'c0'":                                                     "",
		chain + "| by a.city, b | aggregate n = sum(f.duration * b.bill)":                  "",
		"Call | match (a)-->(b) | by a.city | aggregate count()":                           unnamed,
		"Call | match (a)-->(b)-->(c) where a.city = c.city":                               unnamed,
		"Call | match (a)-->(b) | by a.id | aggregate count()":                             "",
		"Call | match (a {city: 'c0'}), optional (a)-[e]->(b)":                             untimed,
		"Sms | match (a {city: 'c0'})-->(b)":                                               untimed,
		"Call | asof '2020-01-03' | match (a)-->(b) | by a.city":                           "",
		"Call | match (a)-[e]->(b) | project e_duration | top 1 by e_duration | by a.city": "keep the column e_time",
	} {
		got := strings.Join(must.Get(registry.FileCatalog(r.cube).Compile(query, nil))(t).Warnings, "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s warns %q, want %q", query, got, want)
		}
	}
}
