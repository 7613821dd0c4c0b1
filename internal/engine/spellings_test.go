package engine

import (
	"archive/zip"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// wantView checks a view's cells, and its query over the log.
func (r *rig) wantView(name string, want ...string) {
	r.t.Helper()
	slices.Sort(want)
	for _, fromLog := range []bool{false, true} {
		got := linesOf(r.t, must.Get(r.Query(r.ctx, name, fromLog))(r.t).Result)
		slices.Sort(got)
		if !slices.Equal(got, want) {
			r.t.Errorf("%s (from the log: %t) gives\n%+q\nwant\n%+q", name, fromLog, got, want)
		}
	}
}

func TestSpellingsOfOneTextAreOneKey(t *testing.T) {
	t.Parallel()
	r := newRig(t, `dimensions:
  Phone: {hierarchies: [[city]]}
edges:
  Call: {from: {caller: Phone}, to: {callee: Phone}, key: id}
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, file: calls.jsonl}
`)
	r.write("phones.csv", "id,city", "Jose\u0301,Salta", "Ann\u00a0Lee,Lyon")
	r.write("calls.jsonl",
		`{"id":"\u00e9","caller":"gone"}`,
		`{"id":"e\u0301","caller":"Jose\u0301","callee":"Ann\u00a0Lee"}`,
	)
	r.reopen()
	r.wantView("Call | by Phone.city | aggregate count()", `{"caller":"Salta","callee":"Lyon","count":1}`)
	r.wantView("Call | dice caller = 'Jose\u0301' and callee in ('Ann\u00a0Lee') | aggregate count()", `{"count":1}`)
	r.wantView("Call | dice caller != 'Jose\u0301' | aggregate count()", `{"count":0}`)
	r.wantView("Call | match (a {id: 'Jose\u0301'})-->(b) | aggregate count()", `{"count":1}`)
	r.wantView("Call | measure h = hops(from = 'Jose\u0301') | aggregate max(h)", `{"max_h":1}`)
}

func TestAStoreThatTookTextsAsWrittenGoesOn(t *testing.T) {
	t.Parallel()
	notes := must.Get(txtar.ParseFile("testdata/spellings.txtar"))(t)
	r := newRig(t, string(notes.Files[0].Data))
	for _, file := range notes.Files[1:] {
		r.write(file.Name, strings.TrimSpace(string(file.Data)))
	}
	archive := must.Get(zip.OpenReader("testdata/spellings.zip"))(t)
	must.Do(t, errors.Join(os.CopyFS(filepath.Join(r.dir, "data"), archive), archive.Close()))
	const cordoba = "Co\u0301rdoba"
	city := func(name, sum string) string { return `{"caller":"` + name + `","sum_duration":` + sum + `}` }
	phones := func(name, count string) string { return `{"Phone":"` + name + `","count":` + count + `}` }

	// The stored call of José finds his member from the CSV file. Nothing else moves.
	for range 2 {
		r.reopen()
		for _, v := range r.views.All() {
			if !v.Restored() {
				t.Errorf("the view %s was built again", v.Name)
			}
		}
		r.wantView("cities", city("Salta", "1"), city(cordoba, "14"), city("(unknown)", "16"), city("\u00a0", "32"))
		r.wantView("phones", phones("Salta", "1"), phones(cordoba, "1"), phones("\u00a0", "1"))
		r.wantView("diced", `{"count":0}`)
	}

	r.write("later.jsonl", `{"id":"Jose\u0301","city":"C\u00f3rdoba"}`, `{"id":"Bo","_op":"delete"}`)
	r.write("later.csv", "id,caller,callee,duration", "k\u00a01,Zoe\u0308,x,200")
	r.write("corrections.jsonl",
		`{"id":"e\u0301","caller":"Jose\u0301","callee":"x","duration":100}`,
		`{"id":"o\u0308","_op":"delete"}`,
		`{"id":"5","_op":"delete"}`,
	)
	r.text += "  - {into: Phone, file: later.jsonl}\n"
	r.text += "  - {into: Call, file: later.csv}\n"
	r.text += "  - {into: Call, file: corrections.jsonl}\n"
	for range 2 {
		r.reopen()
		r.wantView("cities", city(cordoba, "308"), city("(unknown)", "32"))
		r.wantView("callers", city("Jose\u0301", "100"), city("Zoe\u0308", "208"), city("Bo\u200b", "32"))
		r.wantView("phones", phones(cordoba, "2"))
		r.wantView("diced", `{"count":0}`)
	}
}
