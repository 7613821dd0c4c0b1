package compile_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestUnusualQueries(t *testing.T) {
	files := openFiles(t)
	for query, want := range map[string]string{
		// Fields named like keywords and calendar levels.
		"Odd | dice not in ('x') and any in ('u1') | aggregate sum(count)":       `{"sum_count":3}`,
		"Odd | dice not not = 'x' and not in in (5) | aggregate sum(day)":        `{"sum_day":2}`,
		"Odd | dice any any.plan = 'free' | by year | aggregate count()":         `{"year":"1999","count":1}`,
		"Odd | dice year > 2000 | by Time.year | aggregate n = count()":          `{"year":"2025","n":1}`,
		"Odd | by Time.year | aggregate count() | dice year = 2024":              `{"year":"2024","count":1}`,
		"Odd | dice day = 1 | by Time.month | project day | drilldown year":      `{"month":"2024-02","year":"1999","day":1}`,
		"Call | dice Time.year > 999 | aggregate count()":                        `{"count":7}`,
		"daily | slice Phone, caller, Time | project calls":                      `{"calls":7}`,
		"Call | by caller.city | aggregate count() | top 1 by caller.city":       `{"caller":"Salta","count":3}`,
		"Owns | undirected | by Phone.city | aggregate count()":                  `{"nodes":["Cordoba"],"count":2} {"nodes":["Salta"],"count":1}`,
		"Owns | dice share = 1 | undirected | by nodes.city | aggregate count()": `{"nodes":["Phone:Salta","User:u1"],"count":1}`,

		// A binned measure is named after its function.
		"Call | measure bin(degree(), 100), bin(pagerank(), 1) | dice node = 202":   `{"node":"202","degree":0,"pagerank":0}`,
		"Call | enrich bin(pagerank(), 1) | by caller.pagerank | aggregate count()": `{"caller":null,"count":1} {"caller":"0","count":6}`,

		// A component is a measure, so regrouping keeps it.
		"Call | measure c = component() | dice node = 202 | by node.city":                              `{"node":"Cordoba","c":"101"}`,
		"Call | measure c = component() | dice node = 202 | slice Phone":                               `{"c":"101"}`,
		"Call | measure c = component() | aggregate count() | drilldown c | aggregate parts = count()": `{"c":"101","parts":1}`,
		"Call | measure c = component() | by node.country | aggregate c = count() | top 1 by c":        `{"node":"AR","c":3}`,

		// A null alias, or a node of another type, fails every comparison.
		"Call | match (a), optional (a)-->(b) | dice b.city = 'Salta' | aggregate count()":                                              `{"count":2}`,
		"Owns | match (a {plan: 'gold'}) | aggregate count()":                                                                           `{"count":1}`,
		"Call | match (a where bill > 20)-->(b) where a.bill > b.bill | by a.city | aggregate gap = sum(a.bill - b.bill)":               `{"a":"Salta","gap":36}`,
		"Call | match (a)-[e]->(b) | measure degree() | dice node = 101":                                                                `{"node":"101","degree":2}`,
		"Call | by Phone.id | aggregate count() | dice match (a)-->(b)-->(a) | rollup Phone.country":                                    `{"caller":"AR","callees":["AR"],"count":3}`,
		"Call | derive owner = (:Phone)<-[:Owns]-() | by caller.owner | aggregate count() | dice any caller = '(mixed)' | drillthrough": `{"caller":"201","callees":["101"],"time":"2024-02-01T08:00:00+01:00","network":"3G","duration":7}`,

		// Counted pairs can climb along a path, and where can test the time of any one edge.
		"Call | derive owner = (:Phone)<-[:Owns]-() | paths | by source.owner | aggregate count() | dice source = 'u1'": `{"source":"u1","count":1}`,
		"Call | dice match (a)-[e]->(b) where e.time > '2024-03-01' | by caller | aggregate count()":                    `{"caller":"202","count":1}`,
		"Call | match (a)-[p*2..3]->(b) where p.time >= '2024-02-01' and a = 102":                                       `{"a":"102","b":"999","p_hops":2}`,

		"Call | across (Call | aggregate all = sum(duration)) | measure degree() | top 1 by degree":        `{"node":"102","degree":3}`,
		"Call | across (Call | aggregate count()) | by Phone.country | measure degree() | top 1 by degree": `{"node":"AR","degree":2}`,
		// The last drilldown has the other side compiled again, with the step that its own drilldown added.
		"Call | aggregate count() | across (Call | by Phone.country | subsets 2 | drilldown Phone.id | aggregate count() | aggregate pairs = count()) | " +
			"across (Call | by caller | aggregate n = count()) | by caller.country | aggregate m = max(pairs) | aggregate most = max(m) | " +
			"drilldown caller.country | dice any caller = 'AR'": `{"caller":"AR","most":8}`,
	} {
		answer, err := files.Query(t.Context(), query)
		if err != nil {
			t.Error(err)
		} else if got := linesOf(t, answer.Result); !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%s\ngives %s\nwant  %s", query, got, want)
		}
	}
}

func TestAcrossWarnsWhenNothingIsShared(t *testing.T) {
	catalog := loadCatalog(t)
	for query, warnings := range map[string]int{
		"Call | by caller | aggregate count() | across (Phone)":                           1,
		"Call | by caller | undirected | aggregate count() | across (Phone | undirected)": 0,
		"Call | by caller | aggregate count() | across (Call | aggregate all = count())":  0,
	} {
		compiled := must.Get(catalog.Compile(query, nil))(t)
		if len(compiled.Warnings) != warnings {
			t.Errorf("%s\nwarns %q, want %d warnings", query, compiled.Warnings, warnings)
		}
	}
}

func TestAGraphStepWarnsWhenNoRowCanMakeALink(t *testing.T) {
	catalog := loadCatalog(t)
	for query, warnings := range map[string]int{
		"Call | by caller | measure degree()":               1,
		"Call | by callees | paths":                         1,
		"Call | measure degree() | enrich component()":      1,
		"Call | measure degree()":                           0,
		"Call | by callees | undirected | measure degree()": 0,
		"Call | paths | measure degree()":                   0,
	} {
		compiled := must.Get(catalog.Compile(query, nil))(t)
		if len(compiled.Warnings) != warnings {
			t.Errorf("%s\nwarns %q, want %d warnings", query, compiled.Warnings, warnings)
		}
	}
}
