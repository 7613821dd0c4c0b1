package sinks

import (
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// resultOf takes column names, keys with a star, and rows of cells between bars.
func resultOf(columns string, rows ...string) *graphoid.Result {
	result := &graphoid.Result{}
	for column := range strings.FieldsSeq(columns) {
		name, key := strings.CutSuffix(column, "*")
		result.Columns = append(result.Columns, graphoid.Column{Name: name, Key: key})
	}
	result.Rows = func(yield func(graphoid.Row) bool) {
		// As in a stream, a row can be read only once.
		for ; len(rows) > 0 && yield(rowOf(rows[0], 1)); rows = rows[1:] {
			continue
		}
	}
	return result
}

func rowOf(cells string, copies int64) graphoid.Row {
	row := graphoid.Row{Copies: copies}
	for cell := range strings.SplitSeq(cells, "|") {
		row.Cells = append(row.Cells, json.RawMessage(cell))
	}
	return row
}

func printed(t *testing.T, format Format, result *graphoid.Result) string {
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
	for format, want := range map[Format]string{
		FormatJSON: `
{"caller":"東京","callees":["Claro","Movistar"],"avg":7.333333333333333}
{"caller":{"city":"Salta","operator":"Claro"},"callees":[],"avg":-12}
{"caller":null,"callees":["a;b"],"avg":null}
`,
		FormatCSV: `
caller,callees,avg
東京,Claro;Movistar,7.333333333333333
"{""city"":""Salta"",""operator"":""Claro""}",,-12
,"[""a;b""]",
`,
		FormatTable: `
caller       callees                 avg
-----------  -----------------  --------
東京         {Claro, Movistar}  7.333333
Salta/Claro  {}                      -12
null         {a;b}                  null
`,
	} {
		wantText(t, printed(t, format, resultOf("caller* callees* avg",
			`"東京"|["Claro","Movistar"]|7.333333333333333`,
			`{"city":"Salta","operator":"Claro"}|[]|-12`,
			`null|["a;b"]|null`)), want)
	}
	if err := WriteRows(io.Discard, "jsno", resultOf("a")); err == nil || !strings.Contains(err.Error(), `did you mean "json"`) {
		t.Errorf("an unknown format gives %v", err)
	}
}

func TestCopiesAndOddNames(t *testing.T) {
	result := &graphoid.Result{Columns: []graphoid.Column{{Name: "=\"\n"}}, Rows: slices.Values([]graphoid.Row{rowOf("null", 2)})}
	wantText(t, printed(t, FormatJSON, result), strings.Repeat(`{"=\"\u000a":null}`+"\n", 2))
	wantText(t, printed(t, FormatCSV, result), "\"'=\"\"\n\"\n\"\"\n\"\"\n")
	wantText(t, printed(t, FormatTable, result), "=\"\\n\n----\nnull\nnull\n")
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
		if csv, table := csvField([]byte(c.raw)), display(parseCell([]byte(c.raw))); csv != c.csv || table != c.table {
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
	for _, format := range []Format{FormatJSON, FormatCSV, FormatTable} {
		result, read := resultOf("a"), 0
		result.Rows = func(yield func(graphoid.Row) bool) {
			for read < 100*sampleRows && yield(rowOf(`"some text"`, 1)) {
				read++
			}
		}
		if err := WriteRows(brokenPipe{}, format, result); !errors.Is(err, io.ErrClosedPipe) || read > 10*sampleRows {
			t.Errorf("%s read %d rows, and returned %v", format, read, err)
		}
	}
}

func TestEventWriter(t *testing.T) {
	before, after := resultOf("city* calls").Columns, resultOf("caller*").Columns
	events := []Event{
		{Op: OpUpsert, Columns: before, Row: rowOf(`"La Plata"|12`, 1)},
		{Op: OpProgress, Columns: before, Epoch: 4},
		{Op: OpClosed, Columns: before, ClosedThrough: "2016-10-11T00:00:00Z"},
		{Op: OpDelete, Columns: before, Row: rowOf(`"La Plata"|null`, 0)},
		{Op: OpReset, Columns: after, Unmerged: true},
		{Op: OpUpsert, Columns: after, Unmerged: true, Row: rowOf(`"=a"`, 2)},
		{Op: OpProgress, Columns: after, Unmerged: true, Epoch: 5},
	}
	for format, want := range map[Format]string{
		FormatJSON: `
{"op":"upsert","key":{"city":"La Plata"},"row":{"city":"La Plata","calls":12}}
{"op":"progress","epoch":4}
{"op":"closed","window_end":"2016-10-11T00:00:00Z"}
{"op":"delete","key":{"city":"La Plata"}}
{"op":"reset"}
{"op":"upsert","key":{"caller":"=a"},"row":{"caller":"=a"},"copies":2}
{"op":"progress","epoch":5}
`,
		FormatCSV: `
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
		FormatTable: `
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

func TestReplicaShowsWholeChangesInNaturalOrder(t *testing.T) {
	var replica Replica
	columns := resultOf("nodes* calls").Columns
	for _, key := range []string{`"b"`, `["10","2"]`, `"007"`, `"10"`, `null`, `"9"`, `["9","a"]`} {
		replica.Apply(Event{Op: OpUpsert, Columns: columns, Row: rowOf(key+"|1", 1)})
	}
	if replica.Result() != nil || !replica.Apply(Event{Op: OpProgress, Columns: columns, Epoch: 1}) {
		t.Fatal("the progress mark is not what completes the snapshot")
	}
	replica.Apply(Event{Op: OpReset, Columns: columns})
	first := replica.Result()
	replica.Apply(Event{Op: OpProgress, Columns: columns, Epoch: 2})
	wantText(t, printed(t, FormatCSV, first), "nodes,calls\n,1\n9,1\n9;a,1\n10,1\n10;2,1\n007,1\nb,1\n")
	wantText(t, printed(t, FormatCSV, replica.Result()), "nodes,calls\n")
}
