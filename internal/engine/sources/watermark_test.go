package sources

import (
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

func TestTheWatermark(t *testing.T) {
	t.Parallel()
	schema := &graphoid.Schema{Edges: []*graphoid.EdgeType{{Name: "Call", Time: "start"}}}
	busy := func(seconds int64) (p Partition) {
		p.LatestSeconds = &seconds
		return p
	}
	idle := func(p Partition) Partition {
		p.Idle = true
		return p
	}
	for name, test := range map[string]struct {
		partitions []Partition
		want       int64
	}{
		"none heard of yet":       {nil, -1},
		"the slowest":             {[]Partition{busy(5), busy(3)}, 3},
		"one busy with no record": {[]Partition{busy(5), {}}, -1},
		"an idle one behind":      {[]Partition{busy(5), idle(busy(3)), idle(Partition{})}, 5},
		"an idle one ahead":       {[]Partition{busy(3), idle(busy(5))}, 3},
		"all idle":                {[]Partition{idle(busy(3)), idle(busy(5))}, 5},
	} {
		calls := State{Source: &Source{Source: ingest.Source{Into: "Call"}}, Partitions: map[int32]Partition{}}
		for i, p := range test.partitions {
			calls.Partitions[int32(i)] = p
		}
		got, known := Snapshot{Sources: []State{calls}, schema: schema}.Watermark("Call").Seconds()
		if known != (test.want >= 0) || known && got != test.want {
			t.Errorf("%s: got %d, %t; want %d", name, got, known, test.want)
		}
	}
}
