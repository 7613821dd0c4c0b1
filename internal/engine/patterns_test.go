package engine

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

const patternsCube = `
dimensions:
  Phone:
    hierarchies: [[city]]
    measures: [bill]
    paths: {pen_friend: "()-[:Sms]->()"}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration], key: id}
  Sms: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, key: id}
sources:
  - {into: Phone, topic: phones}
  - {into: Call, topic: calls}
  - {into: Sms, topic: texts}
`

const phoneCount, dayCount = 6, 5

type contact struct {
	caller              int
	callees             []int
	day, hour, duration int
}

func (c contact) links(from, to int) bool {
	return from != to && c.caller == from && slices.Contains(c.callees, to)
}

// world is the records that hold, for working out rows by trying everything.
type world struct {
	calls, texts map[int]contact
	cities       [phoneCount]int
}

func behind(contacts map[int]contact, day, from, to int) (found []contact) {
	for _, c := range contacts {
		if c.links(from, to) && (day == 0 || c.day == day) {
			found = append(found, c)
		}
	}
	return found
}

func (w *world) called(day, from, to int) bool { return behind(w.calls, day, from, to) != nil }

func eachTriple(visit func(a, b, c int)) {
	for i := range phoneCount * phoneCount * phoneCount {
		if a, b, c := i/phoneCount/phoneCount, i/phoneCount%phoneCount, i%phoneCount; a != b && b != c && a != c {
			visit(a, b, c)
		}
	}
}

func eachPair(visit func(a, b int)) {
	for i := range phoneCount * phoneCount {
		if a, b := i/phoneCount, i%phoneCount; a != b {
			visit(a, b)
		}
	}
}

func windowOf(day int) string {
	return fmt.Sprintf(`"window_start":"2020-01-%02dT00:00:00Z","window_end":"2020-01-%02dT00:00:00Z"`, day, day+1)
}

// adder adds to the sum n of the row with some other columns.
type adder func(n int, format string, args ...any)

// Each query ends in one sum, n, which its function works out.
var patternCases = map[string]func(*world, adder){
	"Call | window 1d | match (a)-->(b)-->(c)-->(a) where a < b and a < c | by a.city | aggregate n = count()": func(w *world, add adder) {
		for day := 1; day <= dayCount; day++ {
			eachTriple(func(a, b, c int) {
				if a < b && a < c && w.called(day, a, b) && w.called(day, b, c) && w.called(day, c, a) {
					add(1, `"a":"c%d",%s`, w.cities[a], windowOf(day))
				}
			})
		}
	},
	"Call | match (a {city: 'c0'})-[e where duration > 2]->(b)-[f]->(c) where e.time < f.time and a.city != c.city " +
		"| by b | aggregate n = sum(e.duration * f.duration)": func(w *world, add adder) {
		eachTriple(func(a, b, c int) {
			for _, e := range behind(w.calls, 0, a, b) {
				for _, f := range behind(w.calls, 0, b, c) {
					if w.cities[a] == 0 && w.cities[c] != 0 && e.duration > 2 && 24*e.day+e.hour < 24*f.day+f.hour {
						add(e.duration*f.duration, `"b":"%d"`, b)
					}
				}
			}
		})
	},
	"Call | match (a)-[e]-(b) | by a | aggregate n = sum(e.duration)": func(w *world, add adder) {
		eachPair(func(a, b int) {
			for _, e := range w.calls {
				if e.links(a, b) || e.links(b, a) {
					add(e.duration, `"a":"%d"`, a)
				}
			}
		})
	},
	"Call, Sms | window 1d | match (a)-[:Call]->(b), not (b)-[:Call|Sms]->(a), optional (b)-[:Sms]->(c) | by a, c | aggregate n = count()": func(w *world, add adder) {
		for day := 1; day <= dayCount; day++ {
			eachPair(func(a, b int) {
				if !w.called(day, a, b) || w.called(day, b, a) || behind(w.texts, day, b, a) != nil {
					return
				}
				alone := true
				for c := range phoneCount {
					if c != a && behind(w.texts, day, b, c) != nil {
						alone = false
						add(1, `"a":"%d","c":"%d",%s`, a, c, windowOf(day))
					}
				}
				if alone {
					add(1, `"a":"%d","c":null,%s`, a, windowOf(day))
				}
			})
		}
	},
	"Call | by Phone.id, Time.day | match far = (a)-[*2]->(b) or match near = (a)--(b) where a.city = b.city | by pattern | aggregate n = count()": func(w *world, add adder) {
		for day := 1; day <= dayCount; day++ {
			far := map[[2]int]bool{}
			eachTriple(func(a, via, b int) {
				if w.called(day, a, via) && w.called(day, via, b) {
					far[[2]int{a, b}] = true
				}
			})
			add(len(far), `"pattern":"far"`)
			eachPair(func(a, b int) {
				if w.cities[a] == w.cities[b] && (w.called(day, a, b) || w.called(day, b, a)) {
					add(1, `"pattern":"near"`)
				}
			})
		}
	},
	"Call | window 1d | dice match (a)-->(b)-->(a) | by caller | aggregate n = sum(duration)": func(w *world, add adder) {
		for _, c := range w.calls {
			if slices.ContainsFunc(c.callees, func(callee int) bool { return w.called(c.day, callee, c.caller) }) {
				add(c.duration, `"caller":"%d",%s`, c.caller, windowOf(c.day))
			}
		}
	},
	"Call | by caller.pen_friend | window 1d | aggregate n = sum(duration)": func(w *world, add adder) {
		for _, c := range w.calls {
			friend := "(unknown)"
			for other := range phoneCount {
				if texted := behind(w.texts, 0, c.caller, other) != nil; texted && friend == "(unknown)" {
					friend = fmt.Sprint(other)
				} else if texted {
					friend = "(mixed)"
				}
			}
			add(c.duration, `"caller":%q,%s`, friend, windowOf(c.day))
		}
	},
	"Call | by Phone.id, Time.day | match (a)-->(b) | intersect Time | by a | aggregate n = sum(graphs)": func(w *world, add adder) {
		days, linked := map[int]bool{}, map[[2]int]int{}
		for day := 1; day <= dayCount; day++ {
			eachPair(func(a, b int) {
				if w.called(day, a, b) {
					days[day] = true
					linked[[2]int{a, b}]++
				}
			})
		}
		for pair, count := range linked {
			if count == len(days) {
				add(count, `"a":"%d"`, pair[0])
			}
		}
	},
	"Call | match (a)-->(b) | except (Sms | match (a)-->(b)) | by a | aggregate n = count()": func(w *world, add adder) {
		eachPair(func(a, b int) {
			if w.called(0, a, b) && behind(w.texts, 0, a, b) == nil {
				add(1, `"a":"%d"`, a)
			}
		})
	},
	"Call | window 1d | motifs | aggregate n = sum(count)": func(w *world, add adder) {
		for day := 1; day <= dayCount; day++ {
			eachTriple(func(a, b, c int) {
				pairs := slices.DeleteFunc(
					[][2]int{{a, b}, {b, c}, {a, c}},
					func(p [2]int) bool { return !w.called(day, p[0], p[1]) && !w.called(day, p[1], p[0]) },
				)
				if a < b && b < c && len(pairs) >= 2 {
					add(1, "%s", windowOf(day))
				}
			})
		}
	},
}

// These have their algorithms tested alone, so here they need only equal the log.
var subgraphQueries = []string{
	"Call | match (a where bill > 1)-->(b) where a.bill < b.bill | by a.city | aggregate gap = sum(b.bill - a.bill)",
	"Call | by Phone.id | aggregate n = count() | dice match (a)-->(b)-->(a) | rollup Phone.city",
	"Call | window 1d | spanning_tree weight = sum(duration)",
	"Call | by Phone.id, Time.day | spanning_tree | union Time",
	"Call | window 2d every 1d | paths from Phone.city = 'c1' with links",
	"Call | derive home = caller.city | by Phone.id, home | motifs | top 1 by count per home",
	"Call, Sms | window 1d | match (a)-[e:Sms]->(b), optional (b)-[p:Call*..2]->(a), optional (b)-[f:Call]->(a)",
}

// sendContacts sends new records, corrections and deletes, under so many keys.
func sendContacts(r *rig, rng *rand.Rand, topic string, contacts map[int]contact, keys int) {
	var records []string
	for range keys / 2 {
		id := rng.IntN(keys)
		if rng.IntN(6) == 0 {
			delete(contacts, id)
			records = append(records, fmt.Sprintf(`{"id":%d,"_op":"delete"}`, id))
			continue
		}
		c := contact{
			rng.IntN(phoneCount),
			[]int{rng.IntN(phoneCount), rng.IntN(phoneCount), rng.IntN(phoneCount)}[rng.IntN(3):],
			1 + rng.IntN(dayCount),
			rng.IntN(3),
			1 + rng.IntN(5),
		}
		contacts[id] = c
		records = append(
			records,
			fmt.Sprintf(`{"id":%d,"caller":%d,"callees":%s,"start":"2020-01-%02dT%02d:00:00Z","duration":%d}`,
				id, c.caller, strings.ReplaceAll(fmt.Sprint(c.callees), " ", ","), c.day, c.hour, c.duration),
		)
	}
	r.send(topic, 0, records...)
}

func TestLivePatternViewsEqualBruteForceUnderCorrections(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		queries, text := append(slices.Sorted(maps.Keys(patternCases)), subgraphQueries...), patternsCube+"views:\n"
		for i, query := range queries {
			text += fmt.Sprintf("  v%d: %q\n", i, query)
		}
		r, rng := newRig(t, text), rand.New(rand.NewPCG(seed, 7))
		for _, topic := range []string{"phones", "calls", "texts"} {
			r.createTopic(topic, 1)
		}
		r.viewMemory, r.checkpointEvery = int64(seed%2), 20*time.Millisecond
		r.open()
		w := &world{calls: map[int]contact{}, texts: map[int]contact{}}
		for round := range 6 {
			sendContacts(r, rng, "calls", w.calls, 50)
			sendContacts(r, rng, "texts", w.texts, 10)
			for phone := range phoneCount {
				if round == 0 || rng.IntN(4) == 0 {
					w.cities[phone] = rng.IntN(2)
					r.send("phones", 0, fmt.Sprintf(`{"id":%d,"city":"c%d","bill":%d.5}`, phone, w.cities[phone], (phone+round)%4))
				}
			}
			if rng.IntN(4) == 0 {
				r.crash()
				r.open()
			}
			r.catchUp()
			for i, query := range queries {
				r.wantLog(fmt.Sprint("v", i), true)
				if bruteForce := patternCases[query]; bruteForce != nil {
					if got, want := slices.Sorted(
						slices.Values(r.rows(fmt.Sprint("v", i))),
					), w.rows(
						bruteForce,
					); !slices.Equal(
						got,
						want,
					) {
						t.Fatalf("%s gives\n%s\nwant\n%s", query, strings.Join(got, "\n"), strings.Join(want, "\n"))
					}
				}
			}
		}
	})
}

func (w *world) rows(bruteForce func(*world, adder)) (lines []string) {
	sums := map[string]int{}
	bruteForce(w, func(n int, format string, args ...any) { sums[fmt.Sprintf(format, args...)] += n })
	for columns, n := range sums {
		if n > 0 {
			lines = append(lines, fmt.Sprintf(`{%s,"n":%d}`, columns, n))
		}
	}
	return slices.Sorted(slices.Values(lines))
}

func TestAPatternPastTheLimitsIsRefusedAndASubscriberWarned(t *testing.T) {
	t.Parallel()
	const query = "Call | match (a)-[e]->(b), (a)-[f]->(b), (a)-[g]->(b), (a)-[h]->(b) | aggregate total = sum(e.duration + f.duration + g.duration + h.duration)"
	r := newCallsRig(t, fmt.Sprintf("views:\n  vast: %q\n", query))
	r.open()
	var calls, deletes []string
	for id := range 100 {
		calls, deletes = append(calls, call(id, "a", 1, id)), append(deletes, fmt.Sprintf(`{"id":%d,"_op":"delete"}`, id))
	}
	r.send("calls", 0, calls...)
	r.catchUp()
	for _, fromLog := range []bool{false, true} {
		_, err := r.Query(r.ctx, "vast", fromLog)
		must.Fail(t, err, "refused", "50 million matches")
	}
	s := r.subscriber("vast")
	if s.pull(t, false); !strings.Contains(strings.Join(s.last.Warnings, ""), "too much work") {
		t.Errorf("the subscriber is warned of %q", s.last.Warnings)
	}
	if warnings := r.Status(false).Views[0].Warnings; len(warnings) != 1 ||
		!strings.Contains(warnings[0], "too much work") {
		t.Errorf("the status warns of %q", warnings)
	}
	r.send("calls", 0, deletes[2:]...)
	r.catchUp()
	r.wantLog("vast", true)
	if warnings := r.Status(false).Views[0].Warnings; warnings != nil {
		t.Errorf("the status still warns of %q", warnings)
	}
}
