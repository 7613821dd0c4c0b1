package cluster

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestAnEdgeTypeGrowsOverACutLog(t *testing.T) {
	r := newBills(t, "retention: 2d\n")
	r.billEach()
	old := r.join()
	r.wantRows(old, "total", `{"count":3,"least":10}`)
	for shard := range 3 {
		r.send("bills", int32(shard), bill(3+shard, "09", 20))
	}
	r.eventually(func() error {
		isWhole := func(h *heldShard) bool { return h.shard.Status(false).LogFrom["Bill"] == "" }
		if slices.ContainsFunc(old.heldShards(), isWhole) {
			return errors.New("a log is not cut yet")
		}
		return nil
	})
	// A rolling restart, so the shards come by their snapshots.
	r.text = strings.Replace(r.text, "[sum]", "[tax, sum], labels: {plan: text}", 1)
	grown := r.join()
	r.leave(old)
	r.settle()
	r.send("bills", 1, `{"id":4,"payer":"p4","at":"2024-01-09","sum":30,"tax":3,"plan":"gold"}`)
	r.wantRows(grown, "total", `{"count":6,"least":10}`)
	r.wantRows(grown, "Bill | dice Time.day = '2024-01-09' | by plan | aggregate count(), sum(tax)",
		`{"plan":"(unknown)","count":2,"sum_tax":null}`, `{"plan":"gold","count":1,"sum_tax":3}`)
}
