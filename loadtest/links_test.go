package main

import (
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestLinkViewsEqualTheirQueries(t *testing.T) {
	must.Do(t, linksCommand{Links: []int{3000}, Changes: 200}.Run(t.Context()))
}

// BenchmarkOneLink is for profiling an epoch's fixed cost.
func BenchmarkOneLink(b *testing.B) {
	links := powerLawGraph(1_000_000, 1, localShare).links
	for _, view := range linkViews {
		b.Run(view.name, func(b *testing.B) {
			c := must.Get(newLinkCube(b.Context(), view.query))(b)
			must.Do(b, c.load(b.Context(), links))
			for i := 0; b.Loop(); i++ {
				link := links[i/2%len(links):][:1]
				must.Do(b, c.changeEach(b.Context(), link, int64(i%2*2-1)))
			}
		})
	}
}
