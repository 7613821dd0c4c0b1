package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

type recordPlace struct {
	topic     string
	partition int
	offset    int64
}

// lateRecords lists those that did not take effect. A delete of an unknown key is rejected and also stored,
// so it does unless its edge is frozen.
func (r *rig) lateRecords(anyFrozen bool) (places []recordPlace) {
	for _, reject := range r.rejects() {
		stored := strings.Contains(reject.Cause, "is not known")
		if strings.HasPrefix(reject.Cause, "it comes too late") && (anyFrozen || !stored) {
			places = append(places, recordPlace{reject.Source, int(reject.Partition), reject.Offset})
		}
	}
	return places
}

// withoutLate gives the naive evaluator what has been sent, less what was rejected for coming too late.
func (st *stream) withoutLate(anyFrozen bool) *naive.Data {
	late, s := st.lateRecords(anyFrozen), st.scenario.Prefix(st.sent)
	for i, source := range s.Sources {
		offsets := map[int]int64{}
		s.Sources[i].Records = slices.DeleteFunc(slices.Clone(source.Records), func(record scenario.Record) bool {
			offsets[record.Partition]++
			return slices.Contains(late, recordPlace{source.Name, record.Partition, offsets[record.Partition] - 1})
		})
	}
	return must.Get(s.Load())(st.t)
}

func TestAFirstLoadEqualsTheNaiveEvaluatorUnderRetention(t *testing.T) {
	var cut atomic.Int64
	t.Cleanup(func() {
		if cut.Load() == 0 {
			t.Error("no log was cut")
		}
	})
	eachSeed(t, 8, func(t *testing.T, seed uint64) {
		graphs := []scenario.Features{0, 0, scenario.Topology, scenario.Sparse}[seed/2%4]
		features := scenario.Algebra | scenario.History | scenario.Topics | graphs
		s, rng := scenario.New(seed, features), rand.New(rand.NewPCG(seed, 6))
		s.AddViews(rng, 6)
		st := newStream(t, s, rng, s.ViewsYAML()+"retention: 1h\n")
		st.checkpointEvery, st.viewMemory, st.firstKeys = time.Millisecond, int64(seed%2), 1
		st.sendSome(1)
		st.open()
		if rng.IntN(2) == 0 {
			st.crash()
			st.open()
		}
		st.catchUp()
		st.awaitRetention()
		cut.Add(int64(len(st.Status(false).LogFrom)))
		st.maybeRestart()
		data := must.Get(s.Load())(t)
		for _, view := range s.Views {
			wantNaive(t, data, view.Name, view.Query, st.rows(view.Name))
		}
	})
}

// awaitRetention returns once the horizons have followed the clocks, and the log is cut there.
func (r *rig) awaitRetention() {
	r.t.Helper()
	r.eventually("the sources are idle", func() bool {
		return !slices.ContainsFunc(r.Status(false).Sources, func(s SourceStatus) bool { return s.State != "idle" })
	})
	r.eventually("the log is cut at its horizons", func() bool {
		for _, edge := range r.cube.Schema.Edges {
			wanted, known := r.retention.WantedHorizon(r.sources.Snapshot(), edge)
			due := known && must.Get(r.store.GreatestSymbolBefore(r.ctx, edge.Name, wanted))(r.t) > 0
			if cut, has := r.retention.LogStart()[edge.Name]; due && (!has || cut.Seconds < wanted) {
				return false
			}
		}
		return true
	})
}

// lateStream is a month of keyed calls over two partitions, with re-sends, updates, deletes and new calls of any age,
// and a few that are dated far ahead.
func lateStream(rng *rand.Rand) (partitions [2][]string) {
	const count, step = 1500, 30 * day / 1500
	deleted := map[int]bool{}
	for id := range count {
		send := func(id int, record string) { partitions[id%2] = append(partitions[id%2], record) }
		at := func(id int) time.Duration { return time.Duration(id) * step }
		send(id, callAt(id, at(id)))
		switch earlier := rng.IntN(id + 1); rng.IntN(40) {
		case 0, 1:
			send(earlier, strings.Replace(callAt(earlier, at(earlier)), `"a"`, `"b"`, 1))
		case 2:
			// A second delete would pass for a repeat of the first, also where that was rejected.
			if !deleted[earlier] {
				send(earlier, fmt.Sprintf(`{"id":%d,"_op":"delete"}`, earlier))
			}
			deleted[earlier] = true
		case 3:
			send(count+id, callAt(count+id, at(earlier)))
		case 4:
			send(count+id, callAt(count+id, []time.Duration{900 * day, 80 * 365 * day}[rng.IntN(2)]))
		}
	}
	return partitions
}

const lateViews = `retention: 7d
views:
  totals: Call | by caller.operator | aggregate count(), sum(duration)
  daily: Call | by caller.operator, Time.day | aggregate count()
`

func lateScenario(partitions [2][]string) *scenario.Scenario {
	s := &scenario.Scenario{Sources: []scenario.Source{
		{Into: "Phone", Name: "phones", Partitions: 1},
		{Into: "Call", Name: "calls", Partitions: 2},
	}}
	add := func(source, partition int, value string) {
		record := naive.Record{Value: []byte(value), Partition: partition}
		s.Sources[source].Records = append(s.Sources[source].Records, scenario.Record{Record: record})
	}
	add(0, 0, `{"id":"a","operator":"Claro"}`)
	add(0, 0, `{"id":"b","operator":"Movistar"}`)
	for i := range max(len(partitions[0]), len(partitions[1])) {
		for number, records := range partitions {
			if i < len(records) {
				add(1, number, records[i])
			}
		}
	}
	s.Cube = naive.Cube{
		Zone:       time.UTC,
		Dimensions: []naive.Dimension{{Name: "Phone", Key: "id", Hierarchies: [][]string{{"operator"}}}},
		Edges: []naive.EdgeType{
			{
				Name:     "Call",
				Key:      "id",
				Time:     "start",
				Measures: []string{"duration"},
				Roles: []naive.Role{
					{Name: "caller", Dimension: "Phone"},
					{Name: "callees", Dimension: "Phone", List: true, To: true},
				},
			},
		},
	}
	return s
}

// However the same records are batched, and whenever the server crashes, the same ones come too late,
// and the views are exact over the others.
func TestLateRecordsDoNotDependOnBatching(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, seed uint64) {
		s := lateScenario(lateStream(rand.New(rand.NewPCG(seed, 7))))
		var want []string
		for _, rounds := range []int{1, 4, 25} {
			st := newStream(t, s, rand.New(rand.NewPCG(seed, uint64(rounds))), lateViews)
			st.checkpointEvery, st.viewMemory, st.firstKeys = time.Millisecond, int64(seed%2), 20
			// A round may leap by more than the retention, and a partition that is idle then holds nothing.
			st.idleAfter = "1h"
			st.send("phones", 0, string(s.Sources[0].Records[0].Value), string(s.Sources[0].Records[1].Value))
			st.sent[0] = 2
			st.open()
			st.catchUp()
			for left := rounds; left > 0; left-- {
				st.sendSome(left)
				if st.catchUp(); left%3 == 0 {
					st.maybeRestart()
				}
			}
			data := st.withoutLate(true)
			for name, query := range map[string]string{
				"totals": "Call | by caller.operator | aggregate count(), sum(duration)",
				"daily":  "Call | by caller.operator, Time.day | aggregate count()",
			} {
				wantNaive(t, data, fmt.Sprint("in ", rounds, " rounds"), query, st.rows(name))
			}
			recent := "Call | dice Time.day >= '2020-01-25' | by caller.operator, Time.day | aggregate count()"
			st.crash()
			st.open()
			wantNaive(t, data, "from the log", recent, linesOf(t, must.Get(st.Query(st.ctx, recent, true))(t).Result))
			if rounds == 1 {
				want = st.rows("daily")
			}
			if late := st.lateRecords(true); len(late) == 0 || !slices.Equal(st.rows("daily"), want) {
				t.Errorf("in %d rounds %d records came too late, and the view differs from that of one round", rounds, len(late))
			}
			st.close()
		}
	})
}
