package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// A shard beyond the cluster's count has a record, and no node that wants it.
const spareShard = 9

func TestAFormerOwnerIsFenced(t *testing.T) {
	r := newBills(t, "")
	n := r.join()
	paused := must.Get(n.acquire(r.ctx, spareShard))(t)
	must.Do(t, paused.cover(r.ctx, engine.Offsets{"bills": {0: 7}}))
	next := must.Get(n.acquire(r.ctx, spareShard))(t)
	if next.record().Bound["bills"][0] < 7 {
		t.Errorf("the next owner's bound is %v", next.record().Bound)
	}
	if err := paused.cover(r.ctx, nil); !errors.Is(err, errLost) {
		t.Errorf("the former owner may still speak: %v", err)
	}
	paused.release(true)
	if found, _, _ := read[record](r.ctx, n.buckets, recordKey(spareShard)); found.Holder != next.record().Holder ||
		found.Bound == nil {
		t.Errorf("the former owner has changed the record to %+v", found)
	}
}

func TestALaterGenerationPushesAsideAnOwnerThatGoesOn(t *testing.T) {
	r := newBills(t, "")
	n := r.join()
	stale := must.Get(n.acquire(r.ctx, spareShard))(t)
	must.Do(t, stale.update(r.ctx, func(r *record) { r.Generation = -1 }))
	renewing, stop := context.WithCancel(r.ctx)
	defer stop()
	go func() {
		for sleep(renewing, n.term()/30) {
			_ = stale.update(renewing, func(*record) {})
		}
	}()
	must.Get(n.acquire(r.ctx, spareShard))(t)
	if !await(r.ctx, stale.held.Done()) {
		t.Error("the owner never found out")
	}
}

func TestShardsAreSpreadEvenlyAndMoveLittle(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		shards, held := 1+rng.IntN(20), map[string][]int{}
		for step := range 8 {
			joins, gone := len(held) < 2 || rng.IntN(2) == 0, fmt.Sprint(rng.IntN(step+1))
			if joins {
				held[fmt.Sprint(step)] = nil
			} else {
				delete(held, gone)
			}
			var members []kafka.GroupMember
			for id, running := range held {
				data := must.Get(balancer{preferences: func() preference { return preference{Running: running} }}.UserData())(t)
				members = append(members, kafka.GroupMember{ID: id, UserData: data})
			}
			var all []int
			taken := 0
			for id, assigned := range (balancer{topic: "t", shards: shards}).AssignGroups(members, nil) {
				if now := assigned["t"]; len(now) < shards/len(members) || len(now) > (shards+len(members)-1)/len(members) {
					t.Fatalf("one of %d members has %d of %d shards", len(members), len(now), shards)
				}
				taken += len(slices.DeleteFunc(held[id], func(shard int) bool { return slices.Contains(assigned["t"], shard) }))
				held[id], all = assigned["t"], append(all, assigned["t"]...)
			}
			if slices.Sort(all); len(all) != shards || len(slices.Compact(all)) != shards {
				t.Fatalf("the shards %v are assigned, of %d", all, shards)
			}
			if joins && taken > shards/len(members) || !joins && taken > 0 {
				t.Fatalf("%d of %d shards were taken from members that stay, of %d", taken, shards, len(members))
			}
		}
	}
}

func FuzzPage(f *testing.F) {
	for _, seed := range []string{"w", "e", `x{"message":"m","kinds":["unknown view"]}`, "f\x01\x00a", "m\xff\xff\xff\xff\x0f"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, page []byte) {
		if frame, ended, err := readPage(nil, page); len(frame) > maxPageBytes || ended && err != nil {
			t.Errorf("got %d bytes, %t, %v", len(frame), ended, err)
		}
	})
}
