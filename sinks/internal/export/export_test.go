package export

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

var (
	exportFormats = []string{"parquet", "graphml", "dot", "hif"}
	numberType    = graphoid.ColumnType{Kind: graphoid.NumberColumn}
)

func phones(side graphoid.Side, list bool, levels ...string) graphoid.ColumnType {
	return graphoid.ColumnType{
		Kind:  graphoid.RoleColumn,
		Side:  side,
		List:  list,
		Nodes: []graphoid.NodeType{{Dimension: "Phone", Levels: levels}},
	}
}

func typedResult(columns string, types []graphoid.ColumnType, rows ...string) *graphoid.Result {
	result, kept := sinktest.Result(columns), []graphoid.Row{}
	for _, cells := range rows {
		kept = append(kept, sinktest.Row(cells, 1))
	}
	result.Types, result.Rows = types, slices.Values(kept)
	return result
}

func readParquet(t *testing.T, result *graphoid.Result) (*parquet.File, []parquet.Row) {
	t.Helper()
	written := printed(t, "parquet", result)
	file, err := parquet.OpenFile(strings.NewReader(written), int64(len(written)))
	must.Do(t, err)
	var all []parquet.Row
	for reader, rows := parquet.NewReader(file), make([]parquet.Row, 1); err == nil; {
		var n int
		if n, err = reader.ReadRows(rows); n > 0 {
			all = append(all, rows[0].Clone())
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return file, all
}

func TestParquetTakesATypeThatHoldsEveryValue(t *testing.T) {
	instant := graphoid.ColumnType{Kind: graphoid.TimeColumn, Level: "time"}
	day := graphoid.ColumnType{Kind: graphoid.TimeColumn, Level: "day"}
	for _, c := range []struct {
		of                   graphoid.ColumnType
		values, named, first string
	}{
		{numberType, "-9223372036854775808 null", "INT(64,true)", "-9223372036854775808"},
		{numberType, "-0.01 2.5", "DECIMAL(38,2)", strings.Repeat("\xff", 16)},
		{numberType, "9223372036854775808", "DECIMAL(38,0)", strings.Repeat("\x00", 8) + "\x80" + strings.Repeat("\x00", 7)},
		{numberType, "0.5 0.3333333333333333", "DOUBLE", "0.5"},
		{numberType, "0 0.10000000000000000001", "DECIMAL(38,20)", strings.Repeat("\x00", 16)},
		{numberType, strings.Repeat("7", 39), "STRING", strings.Repeat("7", 39)},
		{day, `"1969-12-31"`, "DATE", "-1"},
		{instant, `"1970-01-01T01:00:00.000002+01:00"`, "TIMESTAMP(isAdjustedToUTC=true,unit=MICROS)", "2"},
		{instant, `"1970-01-01T00:00:00.000000002Z"`, "TIMESTAMP(isAdjustedToUTC=true,unit=NANOS)", "2"},
		{instant, `"1500-01-01T00:00:00.000000002Z"`, "STRING", "1500-01-01T00:00:00.000000002Z"},
		{instant, `"10000-01-01T00:00:00Z"`, "STRING", "10000-01-01T00:00:00Z"},
	} {
		file, rows := readParquet(t, typedResult("x", []graphoid.ColumnType{c.of}, strings.Fields(c.values)...))
		if named := file.Schema().Fields()[0].Type().String(); named != c.named || rows[0][0].String() != c.first {
			t.Errorf("%s is %s and starts with %q; want %s and %q", c.values, named, rows[0][0], c.named, c.first)
		}
	}
}

func TestParquetKeepsTheOrderOfColumnsAndBoundsItsGroups(t *testing.T) {
	result := typedResult(
		"to* at* n",
		[]graphoid.ColumnType{
			phones(graphoid.ToSide, true, "town", "land"),
			phones(graphoid.FromSide, false, "id"),
			numberType,
		},
	)
	result.Rows = slices.Values(
		[]graphoid.Row{
			sinktest.Row(`[{"town":"a","land":"b"},{"town":"c","land":"d"}]|"007"|1`, 1),
			sinktest.Row(`[]|null|2`, parquetGroupRows),
		},
	)
	file, rows := readParquet(t, result)
	var leaves, values []string
	for _, path := range file.Schema().Columns() {
		leaves = append(leaves, strings.Join(path, "."))
	}
	for _, value := range slices.Concat(rows[0], rows[parquetGroupRows]) {
		values = append(values, value.String())
	}
	wantText(t, strings.Join(leaves, " "), "to.list.element.town to.list.element.land at n")
	wantText(t, strings.Join(values, " "), "a c b d 007 1 <null> <null> <null> 2")
	if len(file.RowGroups()) != 2 {
		t.Errorf("there are %d row groups, want 2", len(file.RowGroups()))
	}
}

func TestNodesThatReadAlikeStayApart(t *testing.T) {
	types := []graphoid.ColumnType{phones(graphoid.FromSide, false, "a", "b"), phones(graphoid.ToSide, false, "a", "b")}
	dot := printed(t, "dot",
		typedResult("x* y*", types, `{"a":"1/2","b":"3"}|{"a":"1","b":"2/3"}`, `{"a":"1","b":"2/3"}|{"a":"1","b":"2/3 #2"}`))
	for _, link := range []string{`"1/2/3" -> "1/2/3 #2" [`, `"1/2/3 #2" -> "1/2/3 #2 #2" [`} {
		if !strings.Contains(dot, link) {
			t.Errorf("no %s in %s", link, dot)
		}
	}
}

func TestAttributesAvoidNamesThatReadersTakeForTheirOwn(t *testing.T) {
	link := []graphoid.ColumnType{phones(graphoid.FromSide, false, "id"), phones(graphoid.ToSide, false, "id"), numberType}
	text := printed(t, "graphml", typedResult("a* b* key", link, `"1"|"2"|3`))
	if !strings.Contains(text, `for="edge" attr.name="_key"`) || strings.Contains(text, `key=""`) {
		t.Errorf("no _key in %s", text)
	}
	node := []graphoid.ColumnType{phones(graphoid.FromSide, false, "node")}
	if text := printed(t, "hif", typedResult("a*", node, `"1"`)); !strings.Contains(text, `"_node":"1"`) {
		t.Errorf("no _node in %s", text)
	}
}

func TestExportsNeedTypesAndReportFailures(t *testing.T) {
	for _, format := range exportFormats {
		var out bytes.Buffer
		if err := WriteRows(&out, format, sinktest.Result("a", "1")); err == nil || out.Len() > 0 {
			t.Errorf("%s wrote %q for rows without types, and returned %v", format, &out, err)
		}
		if _, err := NewEventWriter(&out, format); err == nil {
			t.Errorf("events can be written as %s", format)
		}
		result := typedResult("a*", []graphoid.ColumnType{phones(graphoid.MutualSide, true, "id")}, `["1"]`)
		if err := WriteRows(brokenPipe{}, format, result); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s returned %v for a broken pipe", format, err)
		}
		result.Err = func() error { return io.ErrUnexpectedEOF }
		if err := WriteRows(&out, format, result); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%s returned %v for rows that broke off", format, err)
		}
	}
}

// FuzzGraphText holds each format to two nodes and their hyperedge, whatever the nodes are called.
func FuzzGraphText(f *testing.F) {
	f.Add("\x01", `\x01`)
	f.Add("hyperedge:1", "]]></node>&amp;\"\r\n\uffff\\")
	f.Fuzz(func(t *testing.T, a, b string) {
		if a == b || !utf8.ValidString(a) || !utf8.ValidString(b) {
			return
		}
		result := typedResult("x* y*",
			[]graphoid.ColumnType{phones(graphoid.FromSide, false, "id"), phones(graphoid.ToSide, true, "id")})
		result.Rows = slices.Values(
			[]graphoid.Row{
				{Copies: 1, Cells: []json.RawMessage{cell.AppendString(nil, a), append(cell.AppendString([]byte("["), b), ']')}},
			},
		)

		var graphML struct {
			Nodes []struct {
				ID string `xml:"id,attr"`
			} `xml:"graph>node"`
		}
		must.Do(t, xml.Unmarshal([]byte(printed(t, "graphml", result)), &graphML))
		if n := graphML.Nodes; len(n) != 3 || n[0] == n[1] || n[0] == n[2] || n[1] == n[2] {
			t.Errorf("GraphML has the vertices %q", n)
		}

		var hif struct {
			Nodes []struct{ Attrs struct{ ID string } }
		}
		must.Do(t, json.Unmarshal([]byte(printed(t, "hif", result)), &hif))
		if n := hif.Nodes; len(n) != 2 || n[0].Attrs.ID != a || n[1].Attrs.ID != b {
			t.Errorf("HIF has the nodes %q", n)
		}

		dot := printed(t, "dot", result)
		lines := strings.Split(dot, "\n")
		if len(lines) != 8 || strings.ContainsFunc(strings.Join(lines, ""), cell.IsHidden) {
			t.Errorf("DOT is %q", dot)
		}
	})
}
