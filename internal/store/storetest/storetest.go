package storetest

import (
	"runtime/metrics"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
)

// CallType is an edge type with a list role, a time and a measure.
var CallType = &graphoid.EdgeType{
	Name:     "Call",
	Roles:    []graphoid.Role{{Name: "peers", Dimension: "Phone", List: true}},
	Measures: []string{"duration"},
	Time:     "start",
}

// AddCall adds a row to a batch of [CallType].
func AddCall(b *graphoid.Batch, at graphoid.Instant, duration graphoid.Number, peers ...graphoid.Symbol) {
	b.Len++
	b.Columns[0].Symbols = append(b.Columns[0].Symbols, peers...)
	b.Columns[0].EndSet()
	b.Columns[1].Instants = append(b.Columns[1].Instants, at)
	b.Columns[2].Instants = append(b.Columns[2].Instants, graphoid.NoTime)
	b.Columns[3].Numbers = append(b.Columns[3].Numbers, duration)
}

// Frugally fails if decoding allocates far more than its input can account for.
func Frugally(t *testing.T, input []byte, decode func()) {
	t.Helper()
	allocated := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	before := allocated()
	decode()
	// A compressed block may expand 256 times, and a byte of it may become a word.
	took := allocated() - before
	if took > 16<<20+8*256*uint64(len(input)) {
		t.Fatalf("%d bytes made the decoder allocate %d", len(input), took)
	}
}
