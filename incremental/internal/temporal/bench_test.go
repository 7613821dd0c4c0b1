package temporal

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// The stream of `loadtest rings`, with a transfer each second.
const accounts, storedTransfers, transfersPerEpoch, day = 100_000, 300_000, 100, 86400

func transfer(n int, copies int32) Edit {
	random := rand.New(rand.NewPCG(uint64(n), 4))
	from := uint32(accounts * math.Pow(random.Float64(), 3))
	to := uint32(accounts * math.Pow(random.Float64(), 3))
	if to == from {
		to = (to + 1) % accounts
	}
	return NewEdit(from, to, graphoid.Int(int64(n)), 0, copies)
}

// streams give the nth edit after the stored transfers.
var streams = []struct {
	name string
	edit func(n int) Edit
}{
	{"in order", func(n int) Edit { return transfer(storedTransfers+n, 1) }},
	{"late by up to an hour", func(n int) Edit { return transfer(storedTransfers+n/3600*3600+n*1237%3600, 1) }},
	{"expiring", func(n int) Edit { return transfer(n, -1) }},
	{"deleted and restored", func(n int) Edit {
		epoch := n / transfersPerEpoch
		return transfer((epoch/2*transfersPerEpoch+n%transfersPerEpoch)*7919%storedTransfers, int32(epoch%2*2-1))
	}},
}

// benchmarkStreams times the first epochs of each stream. Give it -benchtime 3x, as each round loads the graph anew.
func benchmarkStreams(b *testing.B, begin func(run *exec.Run) (update func(Changes) error)) {
	const timedEdits = 7200
	for _, stream := range streams {
		b.Run(stream.name, func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				update := begin(&exec.Run{Ctx: b.Context(), Live: true})
				must.Do(b, update(changesOf(storedTransfers, func(n int) Edit { return transfer(n, 1) })))
				b.StartTimer()
				for first := 0; first < timedEdits; first += transfersPerEpoch {
					must.Do(b, update(changesOf(transfersPerEpoch, func(n int) Edit { return stream.edit(first + n) })))
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*timedEdits), "ns/edit")
		})
	}
}

func changesOf(count int, edit func(n int) Edit) Changes {
	edits := make([]Edit, count)
	for i := range edits {
		edits[i] = edit(i)
	}
	return Changes{Nodes: accounts, Edits: [][]Edit{edits}, Toggles: [][]Toggle{nil}}
}

func benchmarkPath(b *testing.B, path plan.PatternEdge) {
	p := Pattern{Allowed: make([]*[]bool, 2), ShownNodes: []bool{true, path.To != 0}, ShownEdges: []bool{true}}
	p.Nodes, p.Edges = make([]plan.PatternNode, 1+path.To), []plan.PatternEdge{path}
	benchmarkStreams(b, func(run *exec.Run) func(Changes) error {
		search := NewSearch(run, Graph{Limits: ampleLimits}, []Pattern{p})
		return func(c Changes) error { return search.Update(c, func(int, []uint32, []Event, int64) {}) }
	})
}

func BenchmarkRings(b *testing.B) {
	benchmarkPath(b, plan.PatternEdge{Least: 3, Most: 5, Timing: plan.Timing{InOrder: true, Within: day}})
}

func BenchmarkOpenPaths(b *testing.B) {
	benchmarkPath(b, plan.PatternEdge{To: 1, Least: 2, Most: 4, Timing: plan.Timing{InOrder: true, Within: 3600}})
}

func BenchmarkReach(b *testing.B) {
	sources := make([]bool, accounts)
	for i := range 10 {
		sources[1000*(i+1)] = true
	}
	benchmarkStreams(b, func(run *exec.Run) func(Changes) error {
		reach := NewReach(run, plan.Timing{InOrder: true}, [2]*[]bool{&sources})
		return func(c Changes) error { return reach.Update(c, func(uint32, uint32, int32, int64) {}) }
	})
}
