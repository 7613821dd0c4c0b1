package partial

import (
	"bytes"
	"encoding/binary"
	"errors"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/plan"
)

func FuzzPartial(f *testing.F) {
	shape := Shape{
		[]plan.Type{plan.TimeType, plan.PlainSet},
		[]bool{false, false},
		[]plan.Fold{{Kind: plan.Sum}, {Kind: plan.Min}},
	}
	theirs := graphoid.NewDictionary()
	key := batch.AppendSet(
		batch.AppendInstant(nil, graphoid.Instant{Seconds: 86400}),
		theirs.InternAll(nil, []byte("VigoLugo"), []uint32{4, 8}),
	)
	cell := binary.AppendVarint(binary.AppendVarint(batch.AppendText(nil, key), 2), 2)
	cell = batch.AppendValue(batch.AppendValue(cell, graphoid.Decimal(15, 1)), graphoid.Int(1))
	sound := (&Partial{Head{Whole: true}, []Cuboid{{shape, 0, cell}}}).Encode(theirs, new(batch.SymbolSet))
	f.Add(sound)
	f.Fuzz(func(t *testing.T, data []byte) {
		ours := &Translator{Dict: graphoid.NewDictionary()}
		p, err := ours.Decode(bytes.Clone(data), []Shape{shape})
		if err != nil {
			if !errors.Is(err, errDamagedPartial) || bytes.Equal(data, sound) {
				t.Fatal(err)
			}
			return
		}
		// What has passed names only symbols that are known here, so it can be sent on.
		if _, err := (&Translator{Dict: graphoid.NewDictionary()}).Decode(
			p.Encode(ours.Dict, new(batch.SymbolSet)),
			[]Shape{shape},
		); err != nil {
			t.Fatal(err)
		}
	})
}
