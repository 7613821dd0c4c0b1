package export

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

func printed(t *testing.T, format string, result *graphoid.Result) string {
	t.Helper()
	var out strings.Builder
	must.Do(t, WriteRows(&out, format, result))
	return out.String()
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if want = strings.TrimPrefix(want, "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestWriteRows(t *testing.T) {
	for format, want := range map[string]string{
		"json": `
{"caller":"東京","callees":["Claro","Movistar"],"avg":7.333333333333333}
{"caller":{"city":"Salta","operator":"Claro"},"callees":[],"avg":-12}
{"caller":null,"callees":["a;b"],"avg":null}
`,
		"csv": `
caller,callees,avg
東京,Claro;Movistar,7.333333333333333
"{""city"":""Salta"",""operator"":""Claro""}",,-12
,"[""a;b""]",
`,
		"table": `
caller       callees                 avg
-----------  -----------------  --------
東京         {Claro, Movistar}  7.333333
Salta/Claro  {}                      -12
null         {a;b}                  null
`,
	} {
		wantText(t, printed(t, format, sinktest.Result("caller* callees* avg",
			`"東京"|["Claro","Movistar"]|7.333333333333333`,
			`{"city":"Salta","operator":"Claro"}|[]|-12`,
			`null|["a;b"]|null`)), want)
	}
	err := WriteRows(io.Discard, "jsno", sinktest.Result("a"))
	if err == nil || !strings.Contains(err.Error(), `did you mean "json"`) {
		t.Errorf("an unknown format gives %v", err)
	}
}

func TestCopiesAndOddNames(t *testing.T) {
	result := &graphoid.Result{
		Columns: []graphoid.Column{{Name: "=\"\n"}},
		Rows:    slices.Values([]graphoid.Row{sinktest.Row("null", 2)}),
	}
	wantText(t, printed(t, "json", result), strings.Repeat(`{"=\"\u000a":null}`+"\n", 2))
	wantText(t, printed(t, "csv", result), "\"'=\"\"\n\"\n\"\"\n\"\"\n")
	wantText(t, printed(t, "table", result), "=\"\\n\n----\nnull\nnull\n")
}

func TestCellsStayText(t *testing.T) {
	for _, c := range []struct{ raw, csv, table string }{
		{`"=1+1"`, `'=1+1`, `=1+1`},
		{`" @x"`, `' @x`, ` @x`},
		{`"-5"`, `'-5`, `-5`},
		{`-5`, `-5`, `-5`},
		{`"a-b"`, `a-b`, `a-b`},
		{`["+54","+55"]`, `'+54;'+55`, `{+54, +55}`},
		{`"a; =1\n＠b"`, "a;' =1\n'＠b", `a; =1\n＠b`},
		{`["a;=1"]`, `["a;'=1"]`, `{a;=1}`},
		{`[""]`, `[""]`, `{}`},
		{`[{"a":"x","b":"y"}]`, `[{"a":"x","b":"y"}]`, `{x/y}`},
		{`"\u001b[2J\n\u009b\u202e"`, "\x1b[2J\n\u009b\u202e", `\x1b[2J\n\u009b\u202e`},
		{"\"a\x9b\"", "a\x9b", "a\ufffd"},
		{`0.000012345678`, `0.000012345678`, `1.23457e-05`},
		{`0.30000000000000004`, `0.30000000000000004`, `0.3`},
		{`99.99999999`, `99.99999999`, `100`},
		{`12345678901234567890.12345678`, `12345678901234567890.12345678`, `12345678901234567890.123457`},
		{`1.2345678e+30`, `1.2345678e+30`, `1.23457e+30`},
	} {
		if csv, table := csvField([]byte(c.raw)), display(cell.Parse([]byte(c.raw))); csv != c.csv || table != c.table {
			t.Errorf("%s is %q in CSV and %q in a table, want %q and %q", c.raw, csv, table, c.csv, c.table)
		}
	}
	if got := displayWidth("e\u0301東a"); got != 4 {
		t.Errorf("the width is %d, want 4", got)
	}
}

type brokenPipe struct{}

func (brokenPipe) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestRowsStreamAndStopAtAFailedWrite(t *testing.T) {
	for _, format := range []string{"json", "csv", "table"} {
		result, read := sinktest.Result("a"), 0
		result.Rows = func(yield func(graphoid.Row) bool) {
			for read < 100*sampleRows && yield(sinktest.Row(`"some text"`, 1)) {
				read++
			}
		}
		if err := WriteRows(brokenPipe{}, format, result); !errors.Is(err, io.ErrClosedPipe) || read > 10*sampleRows {
			t.Errorf("%s read %d rows, and returned %v", format, read, err)
		}
	}
}

func TestEventWriter(t *testing.T) {
	before := sink.Shape{Columns: sinktest.Result("city* calls").Columns}
	after := sink.Shape{Columns: sinktest.Result("caller*").Columns, Unmerged: true}
	events := []Event{
		{Op: opUpsert, Shape: before, Row: sinktest.Row(`"La Plata"|12`, 1)},
		{Op: opProgress, Shape: before, Mark: sink.Mark{Epoch: 4}},
		{Op: opClosed, Shape: before, Mark: sink.Mark{Closed: "2016-10-11T00:00:00Z"}},
		{Op: opDelete, Shape: before, Row: sinktest.Row(`"La Plata"|null`, 0)},
		{Op: opReset, Shape: after},
		{Op: opUpsert, Shape: after, Row: sinktest.Row(`"=a"`, 2)},
		{Op: opProgress, Shape: after, Mark: sink.Mark{Epoch: 5}},
	}
	for format, want := range map[string]string{
		"json": `
{"op":"upsert","key":{"city":"La Plata"},"row":{"city":"La Plata","calls":12}}
{"op":"progress","epoch":4}
{"op":"closed","window_end":"2016-10-11T00:00:00Z"}
{"op":"delete","key":{"city":"La Plata"}}
{"op":"reset"}
{"op":"upsert","key":{"caller":"=a"},"row":{"caller":"=a"},"copies":2}
{"op":"progress","epoch":5}
`,
		"csv": `
op,city,calls,mark
upsert,La Plata,12,
progress,,,4
closed,,,2016-10-11T00:00:00Z
delete,La Plata,,
reset,,,
op,caller,copies,mark
upsert,'=a,2,
progress,,,5
`,
		"table": `
op      city      calls
------  --------  -----
upsert  La Plata     12
closed  2016-10-11T00:00:00Z
delete  La Plata
reset
op      caller  copies
------  ------  ------
upsert  =a           2
`,
	} {
		var out strings.Builder
		w, err := NewEventWriter(&out, format)
		must.Do(t, err)
		for _, event := range events {
			must.Do(t, w.Write(event))
		}
		wantText(t, out.String(), want)
	}
}

func FuzzCellsShowAsText(f *testing.F) {
	for _, seed := range []string{`"a\u001b"`, `[{"a":"=1"},null,true]`, `1.23456789e400`, `"`, `{"a"`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		parsed := cell.Parse(raw)
		if shown := display(parsed); strings.ContainsFunc(shown, cell.IsHidden) {
			t.Errorf("%q shows as %q", raw, shown)
		}
		var text string
		if bytes.HasPrefix(raw, []byte(`"`)) && bytes.HasSuffix(raw, []byte(`"`)) && json.Unmarshal(raw, &text) == nil {
			if string([]rune(parsed.Text)) != text || strings.HasPrefix(csvField(raw), "=") {
				t.Errorf("%q reads as %q, and in CSV as %q", raw, parsed.Text, csvField(raw))
			}
		}
	})
}
