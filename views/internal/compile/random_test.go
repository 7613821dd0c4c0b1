package compile_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/views"
)

var (
	queryCount = flag.Int("queries", 1000, "how many careless queries to run")
	querySeed  = flag.Uint64("seed", 1, "the seed of the careless queries")
)

// grammar knows the form of each step, and nothing of what may follow what.
var grammar = map[string][]string{
	"source": {
		"Call", "Call", "Call", "Sms", "Friend", "Owns", "Odd", "Phone", "User", "daily", "busiest", "Call, Sms",
		"Owns, Friend", "Owns, Sms",
	},
	"step": {
		"by <levels>", "by <levels>", "by <levels>", "by *", "rollup <levels>", "climb <levels>", "drilldown <levels>",
		"drilldown <level>", "slice <owner>", "slice <levels>", "delete <owner>", "undirected", "subsets <count>",
		"aggregate n = <aggregate>", "aggregate <new> = <aggregate>", "aggregate <aggregate>, <new> = <aggregate>",
		"aggregate n = count()", "dice <condition>", "dice <condition>", "sdice <condition>", "derive <new> = <number>",
		"derive <new> = <derivedLevel>", "measure <new> = <graph>", "measure n = <graph>, c = component()",
		"project <measure>", "project <measure>, c", "top <count> by <measure>", "top <count> by <level> asc",
		"sort by <measure> desc, <owner>", "drillthrough", "measure <new> = <graph> with isolated",
		"measure links <new> = <link>", "measure graph <new> = <whole> <isolated>", "enrich p = <graph> <isolated>",
		"enrich p = <graph>", "enrich <new> = <graph>, e = <graph>", "paths", "paths <from> <to> <weight> <path>",
		"window <window>", "asof '2024-03-05'", "across <join> (<source> | <step>)",
		"across <join> (<source> | <step> | aggregate z = count())", "match <pattern> <isolated>", "match <pattern>",
		"match <pattern>", "match ring = <pattern> or match star = <pattern>", "dice match <pattern>", "motifs",
		"spanning_tree <weight>", "union <owner>", "intersect <owner>", "intersect pattern",
		"except (<source> | <step>)", "top <count> by <measure> per <owner>", "derive <new> = <level>",
		"derive p = (:<type>)<typedEdge>(:<type>)", "dice <level> <op> <level>",
	},
	"pattern": {
		"<chain>", "<chain>", "<chain> where <aliasTest>", "<chain>, <extra> <chain>",
		"<chain>, <extra> <chain> where <aliasTest> and <aliasTest>",
	},
	"chain": {"<node>", "<node><edge><node>", "<node><edge><node>", "(a)<edge>(b)<edge><node>"},
	"node": {
		"(a)", "(b)", "(c)", "()", "(a:<type>)", "(b:<type>)", "(c {city: 'Salta'})", "(where plan != 'free')",
	},
	"edge": {
		"-->", "<--", "--", "-[e]->", "-[e]-", "<-[f]-", "<typedEdge>", "-[e:<edgeType>]->", "-[p*1..2]-", "-[*2..3]->",
		"-[e where duration > 1]->", "-[{network: '4G'}]-",
	},
	"typedEdge": {"-[:<edgeType>]->", "<-[:<edgeType>]-", "-[:<edgeType>]->()-[:<edgeType>]-"},
	"edgeType":  {"Call", "Call", "Sms", "Owns", "Friend"},
	"type":      {"Phone", "User"},
	"extra":     {"", "optional", "not"},
	"aliasTest": {
		"a < b", "a.city = b.city", "e.time < f.time", "e.time > '2024-02-01'", "e.network = '4G'", "p.hops = 2",
		"a.p = 'u1'", "<test>",
	},
	"levels": {"<level>", "<level>", "<level>, <level>", "<level>, <level>, <level>"},
	"level": {
		"<owner>", "<owner>", "<phones>.<phoneLevel>", "Phone.<phoneLevel>", "<users>.<userLevel>", "Time.<timeLevel>",
		"<timeLevel>", "<measure>",
	},
	"owner": {
		"<phones>", "<users>", "Time", "network", "year", "c", "p", "path", "window_start", "start", "pattern",
		"e.network", "Time",
	},
	"phones": {
		"Phone", "Phone", "caller", "callees", "nodes", "node", "relay", "phone", "c", "source", "target", "a", "b",
	},
	"users":      {"a", "User", "User", "pair", "reader", "owner", "nodes", "node", "source", "target"},
	"phoneLevel": {"id", "customer", "city", "country", "operator", "p", "p", "e", "bill"},
	"userLevel":  {"id", "plan", "tier", "p"},
	"timeLevel":  {"time", "hour", "day", "week", "month", "year", "weekday", "hour_of_day"},
	"measure": {
		"n", "n", "n", "m", "duration", "duration", "calls", "count", "share", "bill", "age", "z", "hops", "distance",
		"caller.p", "node.p", "e.duration", "e.time", "graphs",
	},
	"new": {
		"n", "m", "m", "p", "p", "c", "day", "node", "nodes", "time", "Time", "Phone", "source", "hops", "path",
	},
	"count":  {"1", "2", "2", "3"},
	"join":   {"", "left", "outer"},
	"window": {"1mo", "1w", "2mo every 1mo", "1w every 1mo", "all every 1mo", "1y", "1000h every 500h"},
	"aggregate": {
		"count()", "count()", "count(<measure>)", "sum(<number>)", "min(<measure>)", "avg(<measure>)",
		"stddev(<measure>)", "median(<measure>)", "quantile(<measure>, 0.25)", "distinct(<owner>)",
	},
	"number": {
		"<measure>", "<measure> * 2", "<measure> / <number>", "size()", "size(<owner>)", "bin(<measure>, 2)",
		"bin(<level>, 1, 200)", "1",
	},
	"derivedLevel": {"prefix(<level>, 1)", "prefix(Phone.<phoneLevel>, 2)", "bin(Phone.bill, 20)", "bin(User.age, 10)"},
	"graph": {
		"degree()", "in_degree()", "component()", "strong_component()", "triangles()", "clustering()", "core_number()",
		"label_propagation()", "pagerank(<weight>)", "louvain(<weight>)", "betweenness(<weight>)",
		"betweenness(error = 0.9)", "closeness(<weight>)", "eigenvector(<weight>)", "hops(from = <start>)",
		"distance(from = <start>, weight = <aggregate>)", "bin(<graph>, 0.5)",
	},
	"link": {"betweenness(<weight>)", "shared_neighbours()", "bin(<link>, 1, 2)"},
	"whole": {
		"order()", "size()", "density()", "diameter()", "mean_path_length()", "modularity(<weight>)", "bin(<whole>, 2)",
	},
	"start":     {"'101'", "'Salta'", "'u1'", "'Phone:101'", "'User:u1'"},
	"weight":    {"", "weight = <aggregate>"},
	"isolated":  {"", "with isolated"},
	"from":      {"", "from <condition>"},
	"to":        {"", "to <condition>"},
	"path":      {"", "with path", "with links"},
	"condition": {"<test>", "<test>", "<test>", "not <test>", "<test> and <test>", "<test> or <test>"},
	"test": {
		"<level> <op> <value>", "any <level> <op> <value>", "<level> in (<value>, <value>)", "<number> <op> 2",
		"<measure> > 1", "Time.month <op> '2024-02'", "window_end <op> '2024-03-01'",
	},
	"op":    {"=", "!=", "<", ">="},
	"value": {"'Salta'", "'premium'", "'u1'", "201", "2024", "'(unknown)'", "'2024-02-01'"},
}

var placeholder = regexp.MustCompile(`<[a-zA-Z]+>`)

func spell(rng *rand.Rand, rule string) string {
	return placeholder.ReplaceAllStringFunc(grammar[rule][rng.IntN(len(grammar[rule]))], func(inner string) string {
		return spell(rng, strings.Trim(inner, "<>"))
	})
}

func reportPanic(t *testing.T, query string) {
	if fault := recover(); fault != nil {
		t.Errorf("%s\npanics: %v\n%s", query, fault, debug.Stack())
	}
}

// answers reports whether a query compiles. If so, it must run, and no two of its merged rows may share a key.
func answers(t *testing.T, catalog views.Catalog, lattice *views.Lattice, files *engine.Files, query string) bool {
	defer reportPanic(t, query)
	if _, err := catalog.Compile(query, lattice); err != nil {
		_ = requireFault(t, query, err)
		return false
	}
	answer, err := files.Query(t.Context(), query)
	if err != nil {
		t.Fatalf("%s\ncompiles, but fails: %v", query, err)
	}
	seen := map[string]bool{}
	for row := range answer.Rows {
		var key []string
		for i, cell := range row.Cells {
			if !json.Valid(cell) {
				t.Fatalf("%s\ngives the cell %s", query, cell)
			}
			if answer.Columns[i].Key {
				key = append(key, string(cell))
			}
		}
		if seen[fmt.Sprint(key)] || row.Copies < 1 || row.Copies > 1 && !answer.Unmerged {
			t.Fatalf("%s\ngives the key %s again, or with %d copies", query, key, row.Copies)
		}
		seen[fmt.Sprint(key)] = true
	}
	return true
}

// Each query grows by random steps, and keeps those that compile, so that it gets deep.
func TestCarelessQueriesAreRefusedOrAnswered(t *testing.T) {
	catalog, files, rng := loadCatalog(t), openFiles(t), rand.New(rand.NewPCG(*querySeed, 0))
	lattice := someLattice(t, catalog)
	for ran := 0; ran < *queryCount; {
		query := spell(rng, "source")
		for range 20 {
			if longer := query + " | " + spell(rng, "step"); answers(t, catalog, lattice, files, longer) {
				query, ran = longer, ran+1
			}
		}
	}
}

func someLattice(t testing.TB, catalog views.Catalog) *views.Lattice {
	t.Helper()
	return latticeOf(t, catalog, nestingMembers, "daily", "Call | subsets 2 | aggregate sum(duration)", "Call", "Sms",
		"Friend | window 1mo", "User")
}

func FuzzCompile(f *testing.F) {
	for _, wrong := range wrongQueries {
		f.Add(strings.NewReplacer("«", "", "»", "").Replace(wrong.query))
	}
	rng := rand.New(rand.NewPCG(1, 0))
	for _, step := range grammar["step"] {
		step = placeholder.ReplaceAllStringFunc(step,
			func(rule string) string { return spell(rng, strings.Trim(rule, "<>")) })
		f.Add("Call | " + step)
		f.Add("daily | " + step + " | aggregate count()")
	}
	catalog := loadCatalog(f)
	lattice := someLattice(f, catalog)
	f.Fuzz(func(t *testing.T, query string) {
		_, err := catalog.Compile(query, nil)
		if err != nil {
			_ = requireFault(t, query, err)
			return
		}
		if _, err := catalog.Compile(query, lattice); err != nil {
			t.Errorf("%s\ncompiles only without views: %v", query, err)
		}
		catalog.Candidates([]string{query, "daily"})
	})
}
