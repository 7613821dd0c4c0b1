package cluster

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/churn"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks"
)

// keepSweeping has a node's shards free their symbols all the time, until it stops.
func keepSweeping(n *Node) {
	for sleep(n.running, 20*time.Millisecond) {
		for _, h := range n.heldShards() {
			_ = h.shard.ReclaimSymbols(n.running) // A shard may stop at any time.
		}
	}
}

func TestAClusterEqualsTheNaiveEvaluatorWhileSymbolsAreUsedAgain(t *testing.T) {
	const days = 14
	rng := rand.New(rand.NewPCG(*firstSeed, 9))
	views := []churn.View{churn.Views[0], churn.Views[3], churn.Views[5]}
	r := newRig(t, churn.Cube(views))
	r.sweeps = true
	r.createTopic("phones", 1)
	r.createTopic("calls", r.shards)
	r.join()
	records, subscribers := churn.New(rng), map[string]*subscriber{}
	for day := 0; day < days && !t.Failed(); day++ {
		phones, calls := records.NextDay()
		r.send("phones", 0, phones...)
		shares := make([][]string, r.shards)
		for i, call := range calls {
			shares[i%r.shards] = append(shares[i%r.shards], call)
		}
		for shard, share := range shares {
			r.send("calls", int32(shard), share...)
		}
		if day == days-3 {
			r.crash(r.nodes[0], true)
			r.join()
		}
		data := must.Get(records.Load(t.TempDir()))(t)
		for _, view := range views {
			answer := r.answer(r.nodes[0], view.Name, false)
			diff := must.Get(records.Diff(data, view, must.Get(linesOf(answer.Result))(t)))(t)
			if subscribers[view.Name] == nil {
				subscribers[view.Name] = r.watch(view.Name)
			}
			r.await(subscribers[view.Name], func(rows []string, mark sinks.Event) error {
				if mark.Epoch != answer.Epoch {
					return fmt.Errorf("the subscriber of %s is at epoch %d, not %d", view.Name, mark.Epoch, answer.Epoch)
				}
				diff += must.Get(records.Diff(data, view, rows))(t)
				return nil
			})
			if diff != "" {
				t.Errorf("%s on day %d: %s", view.Query(), day, diff)
			}
		}
		if day%4 == 1 {
			r.awaitForgetting(day)
		}
	}
}

// awaitForgetting returns once no shard has a tag of five days ago.
func (r *rig) awaitForgetting(day int) {
	r.t.Helper()
	r.eventually(func() error {
		for _, h := range r.nodes[0].heldShards() {
			for _, text := range h.shard.History().Store().Dictionary().Texts() {
				if churn.IsTagOf(day-5, text) {
					return fmt.Errorf("shard %d still has %q on day %d", h.index, text, day)
				}
			}
		}
		return nil
	})
}
