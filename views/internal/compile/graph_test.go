package compile_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestDecimalLengthsAddUpExactly(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"cube.yaml": "dimensions: {Town: {}}\nedges: {Road: {from: {a: Town}, to: {b: Town}, measures: [km]}}\nsources: [{into: Road, file: roads.csv}]\n",
		"roads.csv": "a,b,km\n1,2,0.1\n2,3,0.7\n1,3,0.8\n2,4,0.2\n3,1,-0.001\n4,1,\n",
	} {
		must.Do(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	cube := must.Get(config.Load(filepath.Join(dir, "cube.yaml")))(t)
	files := must.Get(engine.OpenFiles(t.Context(), cube, func(reject graphoid.Reject) { t.Error(reject.Cause) }))(t)
	for steps, want := range map[string]string{
		"paths to target = 3 weight = min(km)":                                   `{"source":"1","target":"3","hops":1,"distance":0.8} {"source":"2","target":"3","hops":1,"distance":0.7}`,
		"paths from source = 1 to target = 4 weight = min(km)":                   `{"source":"1","target":"4","hops":2,"distance":0.3}`,
		"paths from source = 1 to target = 3 weight = min(km) with links":        `{"source":"1","target":"3","paths":1}`,
		"paths from source = 3 weight = min(km)":                                 ``,
		"paths from source = 1 to target = 2 weight = min(km / 3)":               `{"source":"1","target":"2","hops":1,"distance":0.03333333333333333}`,
		"measure d = distance(from = '1', weight = min(km)) | dice node = 4":     `{"node":"4","d":0.3}`,
		"measure b = betweenness(weight = min(km)) | dice node = 2":              `{"node":"2","b":1.5}`,
		"measure c = closeness(weight = min(km)) | dice node = 1":                `{"node":"1","c":2.5}`,
		"measure links b = betweenness(weight = min(km)) | dice b > 0 and b < 1": `{"source":"1","target":"3","b":0.5}`,
	} {
		answer, err := files.Query(t.Context(), "Road | "+steps)
		if err != nil {
			t.Error(err)
		} else if got := linesOf(t, answer.Result); !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%s\ngives %s\nwant  %s", steps, got, want)
		}
	}
}

func TestTestsThatMissATypeOfNodeAreWarnedOf(t *testing.T) {
	catalog := loadCatalog(t)
	for query, want := range map[string]string{
		"Owns | paths to Phone.city = 'Salta'":                        "a test of Phone holds for every User",
		"Owns | paths from source.plan = 'gold'":                      "a test of User holds for every Phone",
		"Owns | paths to any Phone.city = 'Salta'":                    "",
		"Owns | paths to Phone.city = 'Salta' and User.plan = 'gold'": "",
		"Call | paths to Phone.city = 'Salta'":                        "",
		"Owns | paths to target = 'Phone:101'":                        "write any Phone.id = '101'",
		"Owns | measure degree() | dice node in ('x', 'User:u1')":     "write any User.id = 'u1'",
		"Owns | match (a)-->(b) where b = 'Phone:101'":                "(a:Phone {id: '101'})",
		"Call | measure degree() | dice node = 'Phone:101'":           "",
	} {
		compiled := must.Get(catalog.Compile(query, nil))(t)
		if got := compiled.Warnings; want == "" && got != nil ||
			want != "" && (len(got) != 1 || !strings.Contains(got[0], want)) {
			t.Errorf("%s\nwarns %q, want %q", query, got, want)
		}
	}
}
