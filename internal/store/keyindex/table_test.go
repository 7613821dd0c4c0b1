package keyindex

import (
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
)

func TestAKeyIsRememberedWhileARecordThatItOnceBeatIsKept(t *testing.T) {
	index, strong, weak := newTable(2), graphoid.Origin{Rank: 1}, graphoid.Origin{}
	for i, origin := range []graphoid.Origin{strong, weak, strong} {
		keys := []graphoid.EdgeKey{{Key: "k"}}
		index.add(origin, codec.Locate(uint64(i+1), 0), keys, index.digests(keys))
	}
	// Without the first, a restart would take the second to have counted in epoch 2, and retract it in epoch 3.
	if before := index.forgettableBefore(2); before != 1 {
		t.Errorf("the keys before epoch %d can be forgotten, want none", before)
	}
	if before := index.forgettableBefore(3); before != 3 {
		t.Errorf("the keys before epoch %d can be forgotten, want those before 3", before)
	}
}
