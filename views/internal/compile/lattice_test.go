package compile_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

// latticeOf registers views under their own text, smallest first.
// A member is written as its dimension, its key and its levels; a repeated key is a later version.
func latticeOf(t testing.TB, catalog views.Catalog, members []string, queries ...string) *views.Lattice {
	t.Helper()
	lattice, dictionary := &views.Lattice{Members: map[string]*graphoid.Members{}}, graphoid.NewDictionary()
	for _, dimension := range catalog.Schema.Dimensions {
		lattice.Members[dimension.Name] = graphoid.NewMembers(dimension)
	}
	for i, member := range members {
		words := strings.Fields(member)
		record := graphoid.MemberRecord{Key: dictionary.Intern(words[1]), Version: graphoid.Version{From: graphoid.NoTime}}
		if catalog.Schema.Dimension(words[0]).ValidFrom != "" {
			record.From = graphoid.Instant{Seconds: int64(i)}
		}
		for _, value := range words[2:] {
			record.Levels = append(record.Levels, dictionary.Intern(value))
		}
		lattice.Members[words[0]] = lattice.Members[words[0]].With(
			graphoid.MemberRun{Records: []graphoid.MemberRecord{record}})
	}
	for i, query := range queries {
		compiled := must.Get(catalog.Compile(query, nil))(t)
		for _, group := range compiled.Cuboids() {
			lattice.Cuboids = append(lattice.Cuboids, views.Cuboid{View: query, Group: group, Cells: 10 * (i + 1)})
		}
	}
	// The planner must not rely on their order.
	slices.Reverse(lattice.Cuboids)
	return lattice
}

const theLog = "the log"

// readBy names the views that a query is answered from. Any reading of records counts as the log.
func readBy(t *testing.T, catalog views.Catalog, lattice *views.Lattice, query string) string {
	t.Helper()
	compiled := must.Get(catalog.Compile(query, lattice))(t)
	if len(compiled.Sources()) > 0 {
		return theLog
	}
	var read []string
	for _, node := range plan.InOrder(compiled.Result, nil) {
		if stored, ok := node.(*plan.Stored); ok && !slices.Contains(read, stored.View) {
			read = append(read, stored.View)
		}
	}
	return strings.Join(read, " and ")
}

var nestingMembers = []string{
	"Phone 101 c1 Salta AR Red", "Phone 102 c1 Salta AR Blue", "Phone 201 c2 Cordoba AR Red",
	"User u1 free standard", "User u1 gold premium",
}

func TestPlannerTakesTheSmallestExactView(t *testing.T) {
	const (
		monthly    = "Call | by Time.month | aggregate count()"
		byCountry  = "Call | by Phone.country, Time.month | aggregate avg(duration)"
		byCity     = "Call | by Phone.city, Time.day | aggregate avg(duration), max(duration)"
		byPhone    = "Call | by Phone.id, Time.day | aggregate sum(duration)"
		byDuration = "Call | by caller | aggregate median(duration)"
	)
	catalog := loadCatalog(t)
	lattice := latticeOf(t, catalog, nestingMembers, monthly, byCountry, byCity, byPhone, byDuration)
	for query, want := range map[string]string{
		"Call | aggregate count()":                                                 monthly,
		"Call | by Time.year | aggregate n = count() | top 1 by n":                 monthly,
		"Call | by Time.year | aggregate sum(duration), count(duration)":           byCountry,
		"Call | by caller.country | aggregate max(duration)":                       byCity,
		"Call | by Time.week | aggregate count()":                                  byCity,
		"Call | dice any callees.city = 'Salta' | aggregate count()":               byCity,
		"Call | by Phone.city | subsets 2 | aggregate count()":                     byCity,
		"Call | by Phone.city | measure pagerank(weight = sum(duration))":          byCity,
		"Call | by Phone.operator | aggregate count()":                             byPhone,
		"Call | by Time.month | aggregate distinct(callees)":                       monthly + " and " + byPhone,
		"Call | by caller.city | aggregate quantile(duration, 0.9), min(duration)": byDuration,
		"Call | by callees | aggregate min(duration)":                              theLog,
		"Call | by Time.hour | aggregate count()":                                  theLog,
		"Call | by network | aggregate count()":                                    theLog,
		"Sms | aggregate count()":                                                  theLog,
	} {
		if got := readBy(t, catalog, lattice, query); got != want {
			t.Errorf("%s\nreads %s, want %s", query, got, want)
		}
	}
}

// Each view answers one query, and must not answer another that is much like it.
func TestPlannerNeverTakesAViewThatLostTheAnswer(t *testing.T) {
	catalog := loadCatalog(t)
	for _, c := range []struct{ name, member, view, answers, cannot string }{
		{"a city in two countries", "Phone 202 c3 Cordoba ES Blue", "Call | by Phone.city", "Call | by caller.city", "Call | by caller.country"},
		{"a blank city alone", "Phone 301 c4 (unknown) BE Red", "Call | by Phone.city", "Call | by caller.city", "Call | by caller.country"},
		{"another hierarchy", "", "Call | by Phone.customer", "Call | by Phone.country", "Call | by Phone.operator"},
		{"collapsed sets", "", "Call | by Phone.city", "Call | by Phone.city | dice size(callees) > 1", "Call | dice size(callees) > 1 | by Phone.city"},
		{"merged roles", "", "Call | by Phone.city | undirected", "Call | by Phone.country | undirected", "Call | by caller.city"},
		{"subsets of finer nodes", "", "Call | subsets 2", "Call | subsets 2 | by nodes.city", "Call | by Phone.city | subsets 2"},
		{"subsets of coarser nodes", "", "Call | by Phone.city", "Call | by Phone.city | subsets 2", "Call | subsets 2 | by nodes.city"},
		{"subsets of another size", "", "Call | subsets 3", "Call | subsets 3 | subsets 2", "Call | subsets 2"},
		{"subsets count a call often", "", "Call | subsets 2", "Call | subsets 2 | slice Phone", "Call"},
		{"another filter", "", "Call | dice duration > 1 | by caller", "Call | dice caller = 101 and duration > 1", "Call | dice duration > 2"},
		{"any filter", "", "Call | dice network = '4G' | by caller", "Call | dice network = '4G'", "Call | by caller"},
		{"weeks", "", "Call | by Time.week", "Call | dice Time.week = '2024-W05'", "Call | by Time.month"},
		{"windows inside hours", "", "Call | by Time.hour", "Call | window 7d every 1d", "Call | window 30m"},
		{"history above the key", "", "Sms | by reader", "Sms | dice reader = 'u1'", "Sms | by reader.plan"},
		{"a plan that changed tier", "User u1 gold standard", "Sms | by reader.plan", "Sms | dice reader.plan = 'gold'", "Sms | by reader.tier"},
		{"history at another moment", "", "Sms | by reader.plan, time", "Sms | by reader.tier", "Sms | asof '2024-03-05' | by reader.plan"},
	} {
		t.Run(c.name, func(t *testing.T) {
			const count = " | aggregate count()"
			members := nestingMembers
			if c.member != "" {
				members = append(slices.Clip(members), c.member)
				if readBy(t, catalog, latticeOf(t, catalog, nestingMembers, c.view+count), c.cannot+count) == theLog {
					t.Errorf("%s reads the log even without that member", c.cannot)
				}
			}
			lattice := latticeOf(t, catalog, members, c.view+count)
			if readBy(t, catalog, lattice, c.answers+count) == theLog {
				t.Errorf("%s reads the log", c.answers)
			}
			if readBy(t, catalog, lattice, c.cannot+count) != theLog {
				t.Errorf("%s reads the view", c.cannot)
			}
		})
	}
}

func TestCandidates(t *testing.T) {
	catalog := loadCatalog(t)
	for _, c := range []struct{ queries, want []string }{
		{
			[]string{"Call | dice network = '4G' | by caller.city | aggregate avg(duration)", "Call | by", "Call | dice network = '3G' | by caller.city | aggregate sum(duration)"},
			[]string{"Call | by caller.city, network | aggregate count(), sum(duration)"},
		},
		{
			[]string{"Call | by Time.month | aggregate max(duration)", "Call | by caller, Time.day | aggregate count()", "Sms | by reader.tier | aggregate count()"},
			[]string{
				"Call | by Time.month | aggregate count(), max(duration)", "Call | by Time.day, caller.id | aggregate count()",
				"Sms | by reader.tier | aggregate count()", "Call | by Time.day, caller.id | aggregate count(), max(duration)",
			},
		},
		{
			[]string{"Call | by Phone.city | subsets 2 | aggregate count()"},
			[]string{"Call | by callees.city, caller.city | subsets 2 | aggregate count()"},
		},
		{[]string{"Call | window 7d every 1d | aggregate count()"}, []string{"Call | by Time.hour | aggregate count()"}},
		{[]string{"Call | dice duration > 1 | aggregate count()"}, []string{"Call | dice duration > 1 | aggregate count()"}},
	} {
		got := catalog.Candidates(c.queries)
		if !slices.Equal(got, c.want) {
			t.Errorf("for %q\ngot  %q\nwant %q", c.queries, got, c.want)
		}
		lattice := latticeOf(t, catalog, nestingMembers, got...)
		for _, query := range c.queries {
			if _, err := catalog.Compile(query, nil); err == nil && readBy(t, catalog, lattice, query) == theLog {
				t.Errorf("no candidate answers %s", query)
			}
		}
	}
}
