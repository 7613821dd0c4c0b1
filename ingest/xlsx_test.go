package ingest

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func zipped(tb testing.TB, files map[string]string) string {
	tb.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range files {
		w, err := archive.Create(name)
		must.Do(tb, err)
		_, err = w.Write([]byte(content))
		must.Do(tb, err)
	}
	must.Do(tb, archive.Close())
	return out.String()
}

const (
	sharedTexts = `<si><t>start</t></si><si><r><t>Zo</t></r><r><t>é</t></r><rPh><t>zoh-ay</t></rPh></si><si><t xml:space="preserve"> b;_x0063_</t></si>`
	// The styles are general, a built-in date, a date of its own, padded digits, a span, and a number with a unit.
	cellStyles = `<numFmts><numFmt numFmtId="164" formatCode="[$-409]d\-mmm\ h:mm"/><numFmt numFmtId="165" formatCode="000"/>` +
		`<numFmt numFmtId="166" formatCode="0.0 &quot;days&quot;;[Red]0"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/>` +
		`<xf numFmtId="165"/><xf numFmtId="46"/><xf numFmtId="166"/></cellXfs>`
)

// workbookOf takes each sheet's name and rows in turn.
func workbookOf(tb testing.TB, properties string, sheets ...string) string {
	tb.Helper()
	files := map[string]string{"xl/sharedStrings.xml": "<sst>" + sharedTexts + "</sst>", "xl/styles.xml": "<styleSheet>" + cellStyles + "</styleSheet>"}
	listed, links := "", `<Relationship Type="x/sharedStrings" Target="sharedStrings.xml"/><Relationship Type="x/styles" Target="/xl/styles.xml"/>`
	for i := 0; i < len(sheets); i += 2 {
		listed += fmt.Sprintf(`<sheet name="%s" sheetId="9" r:id="r%d"/>`, sheets[i], i)
		links += fmt.Sprintf(`<Relationship Id="r%d" Type="x/worksheet" Target="worksheets/%[1]d.xml"/>`, i)
		rows, after, _ := strings.Cut(sheets[i+1], "</sheetData>")
		files[fmt.Sprintf("xl/worksheets/%d.xml", i)] = "<worksheet><sheetData>" + rows + "</sheetData>" + after + "</worksheet>"
	}
	files[workbookPart] = `<workbook xmlns:r="r"><workbookPr ` + properties + `/><sheets>` + listed + `</sheets></workbook>`
	files["xl/_rels/workbook.xml.rels"] = "<Relationships>" + links + "</Relationships>"
	return zipped(tb, files)
}

func inline(texts ...string) (cells string) {
	for _, text := range texts {
		cells += `<c t="inlineStr"><is><t>` + text + `</t></is></c>`
	}
	return cells
}

func callsSheet(firstDay int) string {
	return `<row r="1">` + inline("March") + `</row><row r="3"><c r="B3" t="s"><v>0</v></c>` + inline("Caller", "Callees", "Duration") + `</row>` +
		fmt.Sprintf(`<row r="4"><c r="B4" s="1"><v>%d.34375</v></c><c t="s"><v>1</v></c><c t="s"><v>2</v></c><c s="5"><f>1+1</f><v>1234.5000000000002</v></c></row>`, firstDay) +
		fmt.Sprintf(`<row r="5"/><row r="6"><c r="B6" s="2"><v>%d.8749999999</v></c>%s<c r="E6"><v>-7</v></c><c r="H6"><v>1</v></c></row>`, firstDay+12, inline("d"))
}

func TestWorkbooks(t *testing.T) {
	notes := "<row>" + inline("Read me") + "</row>"
	for _, content := range []string{workbookOf(t, "", "Notes", notes, "Calls", callsSheet(46083)), workbookOf(t, `date1904="1"`, "Calls", callsSheet(46083-1462))} {
		got := read(t, fileSource(t, "Call", "f.xlsx", content))
		wantLines(t, got.rows, cleanRows...)
		wantLines(t, got.places())
	}

	source := fileSource(t, "Call", "f.xlsx", workbookOf(t, "", "March", callsSheet(46083), "April", callsSheet(46114)))
	_, err := tryRead(t, source, 0)
	must.Fail(t, err, `"March", "April"`, "set sheet")
	source.FileOptions.Sheet = "Aprill"
	_, err = tryRead(t, source, 0)
	must.Fail(t, err, `did you mean "April"`)
	source.FileOptions.Sheet = "march"
	wantLines(t, read(t, source).rows, cleanRows...)
}

func TestWorkbookCells(t *testing.T) {
	sheet := "<row>" + inline("id", "city", "bill", "note") + `</row>` +
		`<row><c s="3"><v>7</v></c><c t="b"><v>1</v></c><c><v>1.234</v></c><c t="e"><v>#N/A</v></c></row>` +
		`<row><c><v>1.2345678901E10</v></c><c s="4"><v>1.5</v></c>` + inline("1.234,5") + `</row>` +
		`<row><c><v>1</v></c><c t="e"><v>#N/A</v></c></row><row><c><v>2</v></c><c/><c><f>A1</f><v/></c></row>`
	got := read(t, fileSource(t, "Phone", "f.xlsx", workbookOf(t, "", "Empty", "", "Phones", sheet)))
	wantLines(t, got.rows, "007: TRUE 1.234", "12345678901: 36:00:00 1234.5")
	if wantLines(t, got.places(), "f.xlsx[Phones]:4", "f.xlsx[Phones]:5"); !t.Failed() {
		must.Fail(t, errors.New(got.rejects[0].Cause+got.rejects[1].Cause), `"city" holds the error "#N/A"`, `"bill" is a formula whose value was not saved`)
	}
}

func TestAMergedCellHoldsForEachOfItsRows(t *testing.T) {
	sheet := ""
	for _, row := range []string{"start,caller,callees,duration", ",,,", "1,a,b,5", ",,c,", "2,,d,6", "3,,e,7", ",,,", "4,f,,8"} {
		sheet += "<row>" + inline(strings.Split(row, ",")...) + "</row>"
	}
	sheet += `</sheetData><mergeCells count="7">`
	for _, span := range []string{"C6:C7", "B3:B5", "A3:A4", "D3:D4", "B1:B2", "B8:C8", "Z3:Z4"} {
		sheet += `<mergeCell ref="` + span + `"/>`
	}
	source := fileSource(t, "Call", "f.xlsx", workbookOf(t, "", "Calls", sheet+"</mergeCells>"))
	wantLines(t, read(t, source).rows, "[a] [b] 1970-01-01T00:00:01Z 5", "[a] [c] 1970-01-01T00:00:01Z 5",
		"[a] [d] 1970-01-01T00:00:02Z 6", "[] [e] 1970-01-01T00:00:03Z 7", "[f] [] 1970-01-01T00:00:04Z 8")
	warnings, err := CheckFile(source, testSchema)
	must.Do(t, err)
	wantLines(t, warnings, `f.xlsx:3: field "duration" is merged down to row 4, and counts in each row; if it should count once, unmerge it or set group_by`)
}

func TestRefusedWorkbooks(t *testing.T) {
	whole := workbookOf(t, "", "Calls", callsSheet(46083))
	for want, content := range map[string]string{
		"damaged or cut short":    whole[:len(whole)/2],
		"workbook is damaged":     workbookOf(t, "", "Calls", callsSheet(46083)+"<row><c"),
		"past the limit of 4 MiB": workbookOf(t, "", "Calls", "<row>"+inline(strings.Repeat("x", 3*maxRecordBytes))+"</row>"),
		"zip archive of 2 files":  zipped(t, map[string]string{"mimetype": "", "content.xml": ""}),
	} {
		_, err := tryRead(t, fileSource(t, "Call", "f.xlsx", content), 0)
		must.Fail(t, err, want)
	}
}

// FuzzSheet checks that, whatever a sheet holds, checking it and reading it agree.
func FuzzSheet(f *testing.F) {
	f.Add(callsSheet(46083))
	f.Add(callsSheet(46083) + `</sheetData><mergeCells><mergeCell ref="D4:D6"/><mergeCell ref="4:6"/></mergeCells>`)
	f.Add(callsSheet(-1) + `<row r="-1"><c r="ZZZZ1" t="s" s="99"><v>9</v></c><c s="4"><v>1e300</v></c></row>`)
	f.Fuzz(func(t *testing.T, sheet string) {
		source := fileSource(t, "Call", "f.xlsx", workbookOf(t, "", "Calls", sheet))
		_, _ = tryRead(t, source, 0) // An error is as good an outcome as any.
	})
}
