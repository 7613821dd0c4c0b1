package scaffold

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
)

func draftOf(paths ...string) (Draft, error) {
	var samples []*ingest.Sample
	for _, path := range paths {
		sheets, err := ingest.SampleFile(ingest.Source{File: path, Name: path}, 100_000)
		if err != nil {
			return Draft{}, err
		}
		samples = append(samples, sheets...)
	}
	return Write(samples)
}

func parsed(t *testing.T, draft Draft) *config.Cube {
	t.Helper()
	cube, err := config.Parse(draft.Text, "cube.yaml")
	if err == nil {
		err = engine.CheckViews(cube)
	}
	if err != nil || len(cube.Views) != 2 {
		t.Fatalf("%v in\n%s", err, draft.Text)
	}
	return cube
}

var commentsAndLayout = regexp.MustCompile(`(\s+#[^\n"]*)?\n\s*`)

// wantDraft checks that the files give a cube whose views answer, with no bad record, and that has each part.
func wantDraft(t *testing.T, paths []string, parts ...string) {
	t.Helper()
	draft, err := draftOf(paths...)
	if err != nil {
		t.Fatal(err)
	}
	files, err := engine.OpenFiles(t.Context(), parsed(t, draft),
		func(r graphoid.Reject) { t.Errorf("%s: %s", r.Place, r.Cause) })
	if err != nil {
		t.Fatal(err)
	}
	for _, view := range draft.Views {
		if answer, err := files.Query(t.Context(), view); err != nil || answer.Len == 0 {
			t.Errorf("the view %s has no rows: %v", view, err)
		}
	}
	for _, part := range parts {
		if !strings.Contains(commentsAndLayout.ReplaceAllString(string(draft.Text), " "), part) {
			t.Errorf("%q is not in\n%s", part, draft.Text)
		}
	}
}

func written(t *testing.T, namesAndContents ...string) (paths []string) {
	t.Helper()
	folder := t.TempDir()
	for i := 0; i < len(namesAndContents); i += 2 {
		paths = append(paths, filepath.Join(folder, namesAndContents[i]))
		if err := os.WriteFile(paths[i/2], []byte(namesAndContents[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func TestExamples(t *testing.T) {
	for example, parts := range map[string][]string{
		"calls":   {"- [customer, city, country] - [operator]", "Call: from: {caller: Phone} to: {callees: [Phone]} time: start measures: [duration]"},
		"movies":  {"Movie: key: title hierarchies: - [studio]", "from: {critic: Critic} to: {movie: Movie, actor: Person}", "labels: {role: text}"},
		"books":   {"valid_from: since", "from: {pair: [User]} time: since valid_until: until"},
		"reviews": {"Order: from: {customer: Customer} to: {items: [Product]}"},
		"social":  {"from: {follower: User} to: {followed: User} labels: {platform: text} measures: [likes]"},
	} {
		paths, _ := filepath.Glob(filepath.Join("..", "..", "examples", example, "*.csv"))
		wantDraft(t, paths, parts...)
	}
}

func TestCopenhagen(t *testing.T) {
	shared := os.Getenv("GRAPHCUBE_SHARED")
	if shared == "" {
		t.Skip("GRAPHCUBE_SHARED is not set")
	}
	folder := filepath.Join(shared, "data", "copenhagen")
	wantDraft(t, []string{filepath.Join(folder, "calls.csv"), filepath.Join(folder, "genders.csv")},
		"from: {caller: User} to: {callee: User} time: timestamp measures: [duration]", "by caller.female")
}

func TestShapes(t *testing.T) {
	sales := "Order ID,Order Date,Customer,City,Country,Product,Category,Channel,Quantity\n"
	for i := range 60 {
		sales += fmt.Sprintf("%d,2026-01-%02d,c%d,town%d,land%d,p%d,k%d,%s,%d\n",
			i, 1+i%28, i%8, i%4, i%2, i%9, i%3, []string{"web", "shop"}[i%7%2], i%5)
	}
	for name, c := range map[string]struct{ files, parts []string }{
		"one flat table": {
			[]string{"sales.csv", sales},
			[]string{"- [city, country]", "- [category]", "from: {customer: Customer} to: {product: Product}", "labels: {channel: text} measures: [quantity]"},
		},
		"one row per participant": {
			[]string{"calls.csv", "CallId,CallerId,Participant,StartTime,Duration\n1,7,8,2026-01-01,5\n2,8,7,2026-01-02,6\n1,7,9,2026-01-01,5\n"},
			[]string{"to: {participant: [Node]}", "group_by: CallId"},
		},
		"edge list in parts": {
			[]string{"links-1.txt", "ann bob\nbob cy\n", "links-2.txt", "cy ann\nann dee\n"},
			[]string{"Link: from: {source: Node} to: {target: Node} sources:", "links-2.txt, columns: [source, target]"},
		},
		"trips": {
			[]string{"trips.csv", "kind,started_at,start_station_name,start_station_id,end_station_name,end_station_id\n" +
				"electric,2026-03-01,Quay,5002.20,Mill,5003.10\nclassic,2026-03-02,Mill,5003.10,Quay,5002.20\nclassic,2026-03-03,Mill,5003.10,Mill,5003.10\n"},
			[]string{"from: {start_station: Station} to: {end_station: Station}"},
		},
		"the key that is referred to": {
			[]string{"airports.csv", "faa,name,zone\nJFK,Kennedy,east\nBOS,Logan,east\nSEA,Tacoma,west\n", "flights.csv", "origin,dest\nJFK,BOS\nJFK,SEA\nSEA,BOS\n"},
			[]string{"Airport: key: faa", "from: {origin: Airport} to: {dest: Airport}"},
		},
		"initials in names": {
			[]string{"zones.csv", "LocationID,Borough\n1,a\n2,a\n3,b\n", "trips.csv", "PULocationID,DOLocationID\n1,2\n1,3\n2,3\n"},
			[]string{"from: {pu_location: Location} to: {do_location: Location}"},
		},
		"numbers named time": {
			[]string{"requests.csv", "source,target,response_time,time,date\na,b,120,815,2026-03-01\nb,a,45,940,2026-03-02\n"},
			[]string{"time: date measures: [response_time]"},
		},
		"mail": {
			[]string{"mails.csv", "From,To,Cc,Subject\na,b;c,,Re: this; that\nb,a,c,lunch\n"},
			[]string{"to: {to_node: [Node], cc: Node} labels: {subject: text}"},
		},
		"keys that became floats": {[]string{"calls.csv", "caller,callee\n1,2.0\n2,\n2,1.0\n"}, []string{"to: {callee: Node}"}},
		"a list of objects": {
			[]string{"calls.jsonl", `{"people":[{"number":"a","role":"x"},{"number":"b","role":"y"},{"number":"c","role":"y"}]}`},
			[]string{`from: {people: [Person]} # Not used: "people[].role"`},
		},
		"edge list with a remark": {[]string{"g.txt", "% sym unweighted\n1 2\n2 3\n"}, []string{"columns: [source, target]"}},
		"edge list with times":    {[]string{"g.txt", "1 2 1082040961\n3 4 1082155839\n"}, []string{"time: column3"}},
		"members alone":           {[]string{"shops.csv", "id,zip,area\na,01234,1.5\nb,01234,2\n"}, []string{"- [zip] measures: [area]"}},
		"awkward names": {
			[]string{"time.jsonl", `{"from":{"id":"a"},"to":["b"],"time":"x","${HOME}: #":"y","2nd":1,"count":2,"records":3}`},
			[]string{`from_node: from.id`, `home: "$${HOME}: #"`},
		},
	} {
		t.Run(name, func(t *testing.T) { wantDraft(t, written(t, c.files...), c.parts...) })
	}
}

func TestDoubtsAreTold(t *testing.T) {
	for content, want := range map[string]string{
		"Zed,Yan\nAnn,Bo\nBo,Cy\nCy,Dee\nDee,Ann\n":                                   "taken as a header",
		"date,time,caller,callee\n2026-03-01,01:37:00,a,b\n2026-03-01,02:00:00,b,a\n": "join the two columns",
		`{"from":"a","to":"b","date":"13/04/2026"}`:                                   "set time_format",
		"caller,callee,date\na,b,2026 W10\n":                                          "add --time-format",
		"caller,callee,delay\n" + strings.Repeat("a,b,1\n", 9) + "a,b,NA\n":           `"delay" is no number: 1`,
		`{"op":"c","before":null,"after":{"id":1,"caller":2}}`:                        "is a change event",
	} {
		draft, err := draftOf(written(t, "links", content)...)
		if told := fmt.Sprint(draft.Summary, err); !strings.Contains(told, want) {
			t.Errorf("%q gives %s, want %q", content, told, want)
		}
	}
}

// FuzzDraft checks that whatever a file holds, a draft is a valid cube file.
func FuzzDraft(f *testing.F) {
	f.Add("id,city,all\n1,a,2\n", "from,to,day,Node\n1,1;2,2026-01-01,x\n")
	f.Add(`{"type":"a","名":[{"id":1}]}`+"\n"+`{"type":"b","id":"x","":2}`, "1 2\n")
	f.Fuzz(func(t *testing.T, a, b string) {
		if draft, err := draftOf(written(t, "a", a, "b", b)...); err == nil {
			parsed(t, draft)
		}
	})
}
