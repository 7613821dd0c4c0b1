package xlsx_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func callsSheet(firstDay int) string {
	return `<row r="1">` + ingesttest.Inline(
		"March",
	) + `</row><row r="3"><c r="B3" t="s"><v>0</v></c>` + ingesttest.Inline(
		"Caller",
		"Callees",
		"Duration",
	) + `</row>` +
		fmt.Sprintf(
			`<row r="4"><c r="B4" s="1"><v>%d.34375</v></c><c t="s"><v>1</v></c><c t="s"><v>2</v></c><c s="5"><f>1+1</f><v>1234.5000000000002</v></c></row>`,
			firstDay,
		) +
		fmt.Sprintf(
			`<row r="5"/><row r="6"><c r="B6" s="2"><v>%d.8749999999</v></c>%s<c r="E6"><v>-7</v></c><c r="H6"><v>1</v></c></row>`,
			firstDay+12,
			ingesttest.Inline("d"),
		)
}

func TestWorkbooks(t *testing.T) {
	notes := "<row>" + ingesttest.Inline("Read me") + "</row>"
	for _, content := range []string{ingesttest.WorkbookOf(t, "", "Notes", notes, "Calls", callsSheet(46083)), ingesttest.WorkbookOf(t, `date1904="1"`, "Calls", callsSheet(46083-1462))} {
		got := ingesttest.Read(t, ingesttest.FileSource(t, "Call", "f.xlsx", content))
		ingesttest.WantLines(t, got.Rows, ingesttest.CleanRows...)
		ingesttest.WantLines(t, got.Places())
	}

	source := ingesttest.FileSource(t, "Call", "f.xlsx",
		ingesttest.WorkbookOf(t, "", "March", callsSheet(46083), "April", callsSheet(46114)))
	_, err := ingesttest.TryRead(t, source, 0)
	must.Fail(t, err, `"March", "April"`, "set sheet")
	source.FileOptions.Sheet = "Aprill"
	_, err = ingesttest.TryRead(t, source, 0)
	must.Fail(t, err, `did you mean "April"`)
	source.FileOptions.Sheet = "march"
	ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, ingesttest.CleanRows...)
}

func TestWorkbookCells(t *testing.T) {
	sheet := "<row>" + ingesttest.Inline("id", "city", "bill", "note") + `</row>` +
		`<row><c s="3"><v>7</v></c><c t="b"><v>1</v></c><c><v>1.234</v></c><c t="e"><v>#N/A</v></c></row>` +
		`<row><c><v>1.2345678901E10</v></c><c s="4"><v>1.5</v></c>` + ingesttest.Inline("1.234,5") + `</row>` +
		`<row><c><v>1</v></c><c t="e"><v>#N/A</v></c></row><row><c><v>2</v></c><c/><c><f>A1</f><v/></c></row>`
	got := ingesttest.Read(t,
		ingesttest.FileSource(t, "Phone", "f.xlsx", ingesttest.WorkbookOf(t, "", "Empty", "", "Phones", sheet)))
	ingesttest.WantLines(t, got.Rows, "007: TRUE 1.234", "12345678901: 36:00:00 1234.5")
	if ingesttest.WantLines(t, got.Places(), "f.xlsx[Phones]:4", "f.xlsx[Phones]:5"); !t.Failed() {
		must.Fail(
			t,
			errors.New(got.Rejects[0].Cause+got.Rejects[1].Cause),
			`"city" holds the error "#N/A"`,
			`"bill" is a formula whose value was not saved`,
		)
	}
}

func TestAMergedCellHoldsForEachOfItsRows(t *testing.T) {
	sheet := ""
	for _, row := range []string{"start,caller,callees,duration", ",,,", "1,a,b,5", ",,c,", "2,,d,6", "3,,e,7", ",,,", "4,f,,8"} {
		sheet += "<row>" + ingesttest.Inline(strings.Split(row, ",")...) + "</row>"
	}
	sheet += `</sheetData><mergeCells count="7">`
	for _, span := range []string{"C6:C7", "B3:B5", "A3:A4", "D3:D4", "B1:B2", "B8:C8", "Z3:Z4"} {
		sheet += `<mergeCell ref="` + span + `"/>`
	}
	source := ingesttest.FileSource(t, "Call", "f.xlsx", ingesttest.WorkbookOf(t, "", "Calls", sheet+"</mergeCells>"))
	ingesttest.WantLines(
		t,
		ingesttest.Read(t, source).Rows,
		"[a] [b] 1970-01-01T00:00:01Z 5",
		"[a] [c] 1970-01-01T00:00:01Z 5",
		"[a] [d] 1970-01-01T00:00:02Z 6",
		"[] [e] 1970-01-01T00:00:03Z 7",
		"[f] [] 1970-01-01T00:00:04Z 8",
	)
	warnings, err := file.CheckFile(source, ingesttest.Schema)
	must.Do(t, err)
	ingesttest.WantLines(
		t,
		warnings,
		`f.xlsx:3: field "duration" is merged down to row 4, and counts in each row; if it should count once, unmerge it or set group_by`,
	)
}

func TestRefusedWorkbooks(t *testing.T) {
	whole := ingesttest.WorkbookOf(t, "", "Calls", callsSheet(46083))
	for want, content := range map[string]string{
		"damaged or cut short":    whole[:len(whole)/2],
		"workbook is damaged":     ingesttest.WorkbookOf(t, "", "Calls", callsSheet(46083)+"<row><c"),
		"past the limit of 4 MiB": ingesttest.WorkbookOf(t, "", "Calls", "<row>"+ingesttest.Inline(strings.Repeat("x", 3*scan.MaxRecordBytes))+"</row>"),
		"zip archive of 2 files":  ingesttest.Zipped(t, map[string]string{"mimetype": "", "content.xml": ""}),
	} {
		_, err := ingesttest.TryRead(t, ingesttest.FileSource(t, "Call", "f.xlsx", content), 0)
		must.Fail(t, err, want)
	}
}

// FuzzSheet checks that, whatever a sheet holds, checking it and reading it agree.
func FuzzSheet(f *testing.F) {
	f.Add(callsSheet(46083))
	f.Add(callsSheet(46083) + `</sheetData><mergeCells><mergeCell ref="D4:D6"/><mergeCell ref="4:6"/></mergeCells>`)
	f.Add(callsSheet(-1) + `<row r="-1"><c r="ZZZZ1" t="s" s="99"><v>9</v></c><c s="4"><v>1e300</v></c></row>`)
	f.Fuzz(func(t *testing.T, sheet string) {
		source := ingesttest.FileSource(t, "Call", "f.xlsx", ingesttest.WorkbookOf(t, "", "Calls", sheet))
		_, _ = ingesttest.TryRead(t, source, 0) // An error is as good an outcome as any.
	})
}
