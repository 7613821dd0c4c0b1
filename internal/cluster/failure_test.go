package cluster

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const conferences = `
dimensions: {Phone: {}}
edges: {Call: {from: {caller: Phone}, to: {callees: [Phone]}, measures: [duration]}}
sources: [{into: Call, topic: calls}]
limits: {view_memory: %s}
views:
  total: Call | aggregate count()
  large: %s
`

func TestAViewThatCannotFitFailsAloneInACluster(t *testing.T) {
	const call = `{"caller":"a","duration":1,"callees":[%s]}`
	var callees, star []string
	for phone := range 700 {
		callees = append(callees, fmt.Sprint(phone))
		star = append(star, fmt.Sprintf(call, callees[phone]))
	}
	for where, large := range map[string]struct {
		query, row string
		calls      []string
	}{
		"in the merger": {
			"Call | undirected | paths | by source, target | aggregate n = max(hops) | aggregate max(n)", `{"max_n":2}`, star,
		},
		"in a shard": {
			"Call | by Phone.id | subsets 2 | aggregate max(duration), min(duration) | aggregate pairs = count()",
			`{"pairs":245350}`, []string{fmt.Sprintf(call, strings.Join(callees, ","))},
		},
	} {
		t.Run(where, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, fmt.Sprintf(conferences, "16MiB", large.query))
			r.createTopic("calls", 3)
			r.send("calls", 1, large.calls...)
			for more := range 2 {
				// The second node has only the first one's snapshots.
				n := r.join()
				r.eventually(func() error {
					view := n.Status(false).Views[1]
					return lacking(view.State+" "+view.Error, "failed", "does not fit in memory")
				})
				r.eventually(func() error { return lacking(fmt.Sprint(n.Publisher.Status()), "does not fit in memory") })
				r.send("calls", 0, fmt.Sprintf(call, "0"))
				r.wantRows(n, "total", fmt.Sprintf(`{"count":%d}`, len(large.calls)+more+1))
				if _, err := n.Query(r.ctx, "large", false); !errors.Is(err, incremental.ErrViewTooLarge) {
					t.Errorf("a query gives %v", err)
				}
				r.leave(n)
			}
			r.text = fmt.Sprintf(conferences, "1GiB", large.query)
			n := r.join()
			r.awaitRows(r.watch("large"), large.row)
			must.Do(t, n.DropView("large"))
		})
	}
}
