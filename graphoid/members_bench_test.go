package graphoid

import (
	"math/rand/v2"
	"runtime"
	"testing"
)

// BenchmarkClimb also reports the heap that a member takes, with two levels, a measure and eight partitions.
func BenchmarkClimb(b *testing.B) {
	const count, chunk = 1 << 18, 4096
	heapBytes := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	random, keys, climbed := rand.New(rand.NewPCG(1, 1)), make([]Symbol, count), make([]Symbol, count)
	before, members := heapBytes(), NewMembers(memberDimension)
	for first := 0; first < count; first += chunk {
		runs := make([]MemberRun, 8)
		for key := first; key < first+chunk; key++ {
			version := Version{From: NoTime, Levels: []Symbol{10, 20}, Measures: []Number{Decimal(random.Int64N(1e4), 2)}}
			run := &runs[key%len(runs)]
			run.Origin.Partition = int32(key % len(runs))
			run.Records = append(run.Records, MemberRecord{Key: Symbol(key), Version: version, StampMillis: random.Int64N(1e9)})
			keys[key] = Symbol(random.IntN(count))
		}
		members = members.With(runs...)
	}
	held := heapBytes() - before
	for b.Loop() {
		members.ClimbLatest(climbed, keys, 2)
	}
	b.ReportMetric(held/count, "B/member")
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/key")
}
