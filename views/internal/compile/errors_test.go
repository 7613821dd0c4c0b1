package compile_test

import (
	"fmt"
	"strings"
	"testing"
)

// wrongQueries mark the word that the error points at, and give a part of its message.
var wrongQueries = []struct{ query, message string }{
	{"«»", "expected an edge type"},
	{"«call»", `did you mean "Call"?`},
	{"Call, «Call»", "listed twice"},
	{"Call, «daily»", "join it with across"},
	{"Call «by» caller", "follow the form Call | by"},
	{"Call |«»", "expected a step"},
	{"Call | «aggregat» count()", `did you mean "aggregate"?`},
	{"Call | «where» duration > 2", "write dice"},
	{"Call | «count»()", "aggregate count()"},
	{"Call | «pagerank»()", "measure pagerank()"},
	{"Call | by caller«;»", "take it out"},
	{"Call | dice network = «\"»4G\"", "single quotes"},
	{"Call | dice network = «'»4G", "no closing quote"},
	{"Call | dice duration «==» 1", "write ="},
	{"Call | dice duration > 1 «&»& duration < 5", "and, or and not"},

	{"Call | match (a)-[:«x»]->(b)", "unknown edge type"},
	{"Call | match (a:«Fone»)-->(b)", `did you mean "Phone"?`},
	{"Call | match («Phone»)-->(b)", "follows a colon"},
	{"Call | match (a)«-»->(a)", "no loops"},
	{"Call | match (a)«-»[*3..4]->(a)", "(a)-[*2..3]->(b)-->(a)"},
	{"Call | match (a)«-»[*1 in order]->(a)", "no loops"},
	{"Call | match (a)-->(b)-->(c) «in» order", "name them"},
	{"Call | match (a)-[*2..3]->(c) «within» 1h", "-[*2..5 in order within 1h]->"},
	{"Call | match (a)-[x]->(b) within 1h «in» order", "in order comes first"},
	{"Call | match (a)-[x]->(b) where a < b «in» order", "between the pattern and where"},
	{"Call | match (a)-[x]->(b) where x.duration «within» 1h", "between the pattern and where"},
	{"Call | match (a)-[x «in» order]->(b)", "after a path's lengths"},
	{"Call | match (a)-[*2..3 where duration > 1 «in» order]->(b)", "after a path's lengths"},
	{"Call | match (a)-[x]->(b) within 1«mo»", "within 30d"},
	{"Call | match (a)-[x]->(b) within 60 «where» a < b", "needs a unit"},
	{"Call | match (a)-[x]->(b) within «an» hour", "within 90s"},
	{"Call | match (a)-[x]->(b) within «999999999»w", "10,000 years"},
	{"Call | dice match (a)-[x]->(b) «in» order", "use a match step"},
	{"Call | paths «in» order with path", "only their least hops"},
	{"Call | paths weight = count() «in» order", "after from and to"},
	{"Call | paths «in» order from Phone.id = '101'", "after from and to"},
	{"Call | match (a)-[x]->(b) within «1.5»h", "90m"},
	{"Call | match (a)-[x]->(b) within 1«h30m»", "90m"},
	{"Call | match (a)-[x]->(b)-[y]->(c) «in» order, not (c)-->(a)", "after all of the pattern's parts"},
	{"Call | match (a)-[x]->(b)-[y]->(c) | «within» 1h", "leave out the |"},
	{"Call | dice match «one» = (a)-->(b)", "have no names"},
	{"Call | measure hops(from Phone.id = '101' «in» order)", "write paths from"},
	{"Call | measure hops(from = Phone.id «=» '101')", "leave out the equals sign"},
	{"Call | measure hops(from «caller» = '101')", "tests one node; the names here are Phone"},
	{"Call | enrich hops(from «duration» > 1)", "a dice step before this one"},
	{"«match» (a)-->(b)", "Call | match"},
	{"Call | match (a)-->(b) «return» a", "by a, b"},
	{"Call | match (a)-->(b) «optional» match (b)-->(c)", "follows a comma"},
	{"Call | match (a)-[e]->(b)-[f]->(c) where f.time - e.time < 1«h»", "3600 for 1h"},
	{"Call | match (a)-[e]->(b)-[f]->(c) where «e» < f", "as in e.time"},
	{"Call | match (a)-->(b) where «duration» > 1", "write e.duration"},
	{"Call | match (a)-->(b) | aggregate sum(«duration»)", "write e.duration"},
	{"Call | match (a)-->(b) | by «Time».day", "by Phone.id, Time.day"},
	{"Call | spanning_tree | union «network»", "by Phone.id, network"},
	{"Call | measure rank = pagerank() «*» 100", "in a later step"},
	{"Call | paths with «isolated»", "path or links"},
	{"Call | paths from «city» = 'Salta'", "write Phone.city"},
	{"Call | enrich c = louvain() | paths from Phone.«c» = 101", "climb Phone.c before"},
	{"Call | enrich c = louvain() | measure degree() | by node.«c»", "climb Phone.c before"},
	{"Call | derive owner = (:Phone)<-[:Owns]-() | by «owner»", "write Phone.owner"},
	{"Call | derive owner = (:Phone)<-[:Owns]-() | by Phone.«ownr»", `did you mean "owner"?`},
	{"Call | derive owner = (:Phone)<-[:Owns]-() | enrich degree() | by Phone.«owner»", "before enrich or top"},
	{"Call | derive owner = (:Phone)<-[:Owns]-() | paths from Phone.«owner» = 'u1'", "dice source.owner"},
	{
		"Call | derive owner = (:Phone)<-[:Owns]-() | dice match (a)-->(b) where a.owner «=» 'u1'",
		"along a path; use a match step",
	},
	{"Call | match (a)-[«*»]->(b)", "greatest length"},
	{"Call | match (a)-[*1..«99»]->(b)", "use the step paths"},
	{"Call | match (a)-[e]->(b)-[«e»]->(c)", "is taken"},
	{"Call | match «not» (a)-->(b)", "neither optional nor absent"},
	{"Call | match (a), optional (a)-->(b), not («b»)-->(c)", "another optional or absent part"},
	{"Call | match (a)-->(b) where not «(»b)-->(a)", "a pattern is no condition"},
	{"Call | match (a)-->(b where «a».city = 'X')", "tests that node alone"},
	{"Call | match (a)-[e]->(b) | aggregate sum(«e.duraton»)", `did you mean "e_duration"?`},
	{"Call | match «(»a)-->(b) or match (a)--(b)", "each need a name"},
	{"Call | by caller, Time.day | «except» (Call | by caller, Time.month)", "time is at day on the left and at month"},
	{
		"Friend | derive phone = (:User)-[:Owns]->() | dice match (a)--(b) | «window» 1d | by User.phone",
		"window must come before dice",
	},
	{"Call | dice match (a)-->(b) where a.city «=» b.city", "use a match step"},
	{"Call | derive c = «(»)-[:Call]->()", "starts at the dimension"},
	{"Call | derive c = (:Phone)«-»->() | by caller.c", "needs its type"},
	{"Call | spanning_tree | union «source»", "tell graphs apart"},
	{"Call | by caller | «except» (Call | by network)", "share no column"},
	{"Call | by caller | aggregate count() | top 1 by count per «count»", "per takes roles"},
	{"Call | aggregate «triangles»()", "as in measure triangles()"},

	{"Call | by Phone.«citty»", `did you mean "city"?`},
	{"Call | by «city»", "write Phone.city"},
	{"Call | by Phone.«All»", "slice Phone"},
	{"Call | by Time.«decade»", "the levels are minute"},
	{"Call | by network.«id»", "write network alone"},
	{"Call | by caller «callees»", "by Phone.city, Time.day"},
	{"Call | by «duration»", "bin(duration, 10)"},
	{"Odd | by «day»", "is a measure"},
	{"Odd | by year, Time.«year» | aggregate count()", "two columns"},
	{"Odd | by Time.month | dice «year» = 1999", "has dropped year"},
	{"Call | by «User».plan", "these rows have no User"},
	{"Call | by caller.«bill»", "bin(Phone.bill, 10)"},
	{"Phone | aggregate avg(«Phone».bill)", "write bill alone"},
	{"User | by «Time».year", "window 1y"},
	{"Call | window 1d | by «window_start»", "stay in their windows"},
	{"Call | by Phone.city | rollup Phone.«customer»", "use drilldown"},
	{"Call | by Time.week | rollup Time.«month»", "use drilldown"},
	{"Call | by Phone.city | drilldown Phone.«country»", "use rollup"},
	{"busiest | «drilldown» Phone.id", "cannot follow top"},
	{"daily | dice calls > 1 | «drilldown» Phone.id", "cannot follow dice"},
	{
		"daily | across (Sms | by Time.day | aggregate count()) | «drilldown» Time.hour | aggregate count()",
		"behind across",
	},
	{"Call | slice Phone.«city»", "use dice"},
	{"Call | delete «caller»", "use slice"},
	{"Call | by caller.city, callees.operator | «undirected»", "write by Phone.operator"},
	{"Call | by Time.day | «subsets» 2", "no role is left"},
	{"Call | subsets «0»", "from 1 to"},

	{"Call | aggregate «count»", "write count()"},
	{"Call | aggregate count(«*»)", "without the star"},
	{"Call | aggregate «mean»(duration)", "write avg"},
	{"Call | aggregate sum(«minutes»)", "the measures are duration"},
	{"Call | aggregate count(«caller»)", "distinct(role)"},
	{"Call | aggregate min(«start»)", "top 1 by time"},
	{"Call | aggregate sum(duration) «as» total", "total = sum(duration)"},
	{"Call | aggregate sum(duration) «/» count()", "derive"},
	{"Call | aggregate «sum»(duration * 2)", "needs a name"},
	{"Call | aggregate count(), «count»()", "another name"},
	{"Call | aggregate «quantile»(duration)", "quantile(measure, 0.9)"},
	{"Call | aggregate quantile(duration, «90»)", "between 0 and 1"},
	{"Call | aggregate distinct(«caller».city)", "group by it"},
	{"Call | aggregate «degree»()", "measure degree()"},
	{"daily | aggregate sum(«duration»)", "dropped the measure"},

	{"Call | dice «duration»", "expected a comparison"},
	{"Call | dice duration > 1 «AND» duration < 5", "lower case"},
	{"Call | dice duration «between» 1 and 5", "two tests"},
	{"Call | dice duration = «null»", "not x = x"},
	{"Call | dice network = «null»", "'(unknown)'"},
	{"Call | dice network «not» in ('4G')", "put not in front"},
	{"Call | dice «any» (caller = 101)", "parenthesis"},
	{"Call | dice Phone.city = «Salta»", "write 'Salta'"},
	{"Call | dice caller.city = «callees».city", "size() = 1"},
	{"Call | dice Time.day > 2024-02«-»01", "single quotes"},
	{"Call | dice Time.month = «5»", "like '2016-10'"},
	{"Call | dice duration > «'long'»", "write one such as 10"},
	{"Call | dice «window_end» > '2024-01-01'", "window 1d"},
	{"Call | by caller | dice «network» = '4G'", "move this step before it"},
	{"Call | by Phone.city, Phone.operator | dice «caller» = 'Red'", "as in caller.city"},
	{"daily | dice «count»() > 1", "then use the name"},
	{"daily | dice «duration» > 1", "dropped the measure"},

	{"Call | derive «duration» = 1", "another name"},
	{"Call | derive p = prefix(«duration», 1)", "bin(duration, 10)"},
	{"Call | derive p = prefix(«caller».id, 1)", "dimension's name"},
	{"Call | derive b = bin(duration, 5, «1»)", "must rise"},
	{"daily | project «caller», calls", "leave it out"},
	{"daily | top 3«»", "top 10 by calls"},
	{"daily | top 3 by «count»()", "name this in an earlier step"},
	{"daily | top 3 by «cals»", `did you mean "calls"?`},
	{"daily | sort by caller.«country»", "climb to it first"},
	{"Call | «drillthrough»", "put an aggregate before it"},
	{"daily | across «busiest»", "across (Sms"},
	{"daily | «across» (daily)", "both sides have"},
	{"daily | «across» (Call | by caller | aggregate count())", "Phone.city on the left and at Phone.id on the right"},
	{"daily | across (Sms | aggregate count()) | «by» caller", "follow by with an aggregate"},

	{"Call | window 1 «day»", "the units are"},
	{"Call | window all«»", "window all every 1d"},
	{"Call | window 1d | «window» 1h", "keep one"},
	{"Call | «window» 1y every 1s", "the limit is 10000"},
	{"Call | window «20000»y", "10,000 years"},
	{"Call | measure degree() | «window» 1d", "move it before"},
	{"Call | asof «'yesterday'»", "write RFC 3339"},
	{"Call | asof '2024-01-01' | «asof» '2024-01-02'", "keep one"},
	{"Call | measure «count»()", "write aggregate"},
	{"Call | measure «diameter»()", "write measure graph diameter()"},
	{"Call | aggregate «diameter»()", "as in measure graph diameter()"},
	{"Call | measure «links»", "measure links betweenness()"},
	{"Call | measure «hops»()", "from = 'key'"},
	{"Call | measure hops(«'101'»)", "write hops(from = ..)"},
	{"Owns | measure hops(from = «'101'»)", "as in 'Phone:101'"},
	{"Call | paths from «caller».city = 'Salta'", "the names here are Phone, source"},
	{"Call | paths from «'101'»", "write Phone.id = '101'"},
	{"Call | by Phone.city | paths to «'Salta'»", "write Phone.city = 'Salta'"},
	{"Call | measure degree(), bin(«degree»(), 2)", "already a column"},
	{"Call | enrich c = component() | by caller.id | aggregate count() | dice caller.«c» = '101'", "climb caller.c"},
	{"Call | paths | by «caller».city", "the names here are Phone, source, target"},
	{"Call | paths | aggregate avg(«distance»)", "only with a weight"},
	{"Call | enrich c = louvain() | aggregate x = avg(«caller».c)", "by caller.c"},
	{"Call | enrich d = degree() | aggregate x = avg(«callees».d)", "like caller.d"},
	{"Call | enrich d = degree() | derive b = bin(Phone.«d», 2)", "bin it there"},
	{"Call | enrich a = degree(), b = triangles() | by Phone.a | by Phone.«b»", "does not lie above"},
	{"Phone | enrich d = degree() | «window» 1d", "move it before"},
	{"Call | measure «degree»", "write degree()"},
	{"Call | measure pagerank(«dampening» = 0.5)", `did you mean "damping"?`},
	{"Call | measure pagerank(weight = «duration»)", "weight = sum(measure)"},
}

func TestErrorsPointAtTheWordAndGiveTheRemedy(t *testing.T) {
	catalog := loadCatalog(t)
	for _, wrong := range wrongQueries {
		query := strings.NewReplacer("«", "", "»", "").Replace(wrong.query)
		t.Run(query, func(t *testing.T) {
			_, err := catalog.Compile(query, nil)
			fault := requireFault(t, query, err)
			end := fault.Offset + fault.Length
			if marked := fault.Query[:fault.Offset] + "«" + fault.Query[fault.Offset:end] + "»" + fault.Query[end:]; marked != wrong.query ||
				!strings.Contains(fault.Message, wrong.message) {
				t.Errorf("got %s: %s\nwant %s: %s", marked, fault.Message, wrong.query, wrong.message)
			}
		})
	}
}

func TestErrorShowsItsLine(t *testing.T) {
	_, err := loadCatalog(t).Compile("Call\n\t| dice network = 'é' | by Phone.citty\n| aggregate count()", nil)
	want := `Phone has no level "citty"; did you mean "city"?
   | dice network = 'é' | by Phone.citty
                                   ^^^^^`
	if err == nil || err.Error() != want {
		t.Errorf("got\n%v\nwant\n%s", err, want)
	}
}

func TestErrorInAViewShowsTheView(t *testing.T) {
	catalog := loadCatalog(t)
	catalog.Views["one"], catalog.Views["other"] = "other | by *", "Call | across (one)"
	_, err := catalog.Compile("one", nil)
	if fault := requireFault(t, "one", err); fault.Query != catalog.Views["other"] ||
		!strings.Contains(fault.Message, "(one, other, one)") {
		t.Errorf("got %v", fault)
	}
}

// numbered repeats a pattern, with %[1]d counting from 1 and %[2]d from 0.
func numbered(n int, pattern string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, pattern, i+1, i)
	}
	return text.String()
}

func TestQueriesPastALimitAreRefused(t *testing.T) {
	const start = "Call | derive x0 = duration"
	doubled := start + numbered(7, ", x%d = x%d + x%[2]d")
	for query, message := range map[string]string{
		"Call" + strings.Repeat(" ", 1<<16):                                                        "the limit is 65536",
		"Call | by " + strings.Repeat("x", 300):                                                    "at most 256 bytes",
		"Call | dice " + strings.Repeat("(", 500):                                                  "nests more than",
		"Call" + strings.Repeat(" | by *", 201):                                                    "more than 200 steps",
		start + numbered(500, ", x%d = %d"):                                                        "defines more than 500",
		start + numbered(40, ", x%d = x%d + x%[2]d"):                                               "more than 500 parts",
		start + numbered(40, " | aggregate x%d = sum(x%d * x%[2]d)"):                               "more than 32 numbers",
		start + numbered(40, " | aggregate x%d = variance(x%d)"):                                   "more than 32 numbers",
		doubled + " | dice x7 in (1" + strings.Repeat(",1", 9000) + ")":                            "more than 200000 parts",
		start + " | aggregate count()" + numbered(490, ", q%d = quantile(x0, 0.%d1)"):              "more than 200000 parts",
		"daily" + strings.Repeat(" | subsets 2", 90) + strings.Repeat(" | drilldown Phone.id", 90): "more than 200",
	} {
		_, err := loadCatalog(t).Compile(query, nil)
		if fault := requireFault(t, query, err); !strings.Contains(fault.Message, message) {
			t.Errorf("%.80s\ngives %s, want %s", query, fault.Message, message)
		}
	}
}
