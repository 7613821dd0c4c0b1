package ingesttest

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/graphcube/graphcube/ingest/internal/xlsx"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// BenchCalls is how many calls [StandardCalls] draws.
const BenchCalls = 200_000

// StandardCalls draws calls of about 110 bytes among 100,000 phones.
func StandardCalls() (jsonLines, csv []byte) {
	random := rand.New(rand.NewPCG(1, 2))
	phone := func() string { return fmt.Sprintf("Ph%d", random.IntN(100_000)) }
	csv = []byte("id,start,caller,callees,duration\n")
	for id := range BenchCalls {
		callees := make([]string, 1+random.IntN(4))
		for i := range callees {
			callees[i] = phone()
		}
		start := time.Unix(1_700_000_000+int64(id/4), 0).UTC().Format(time.RFC3339)
		caller := phone()
		duration := random.IntN(3600)
		jsonLines = fmt.Appendf(jsonLines, `{"id":%d,"start":%q,"caller":%q,"callees":["%s"],"duration":%d}`+"\n",
			id, start, caller, strings.Join(callees, `","`), duration)
		csv = fmt.Appendf(csv, "%d,%s,%s,%s,%d\n", id, start, caller, strings.Join(callees, ";"), duration)
	}
	return jsonLines, csv
}

// ReportPerCall reports the time of a benchmark for each of those calls.
func ReportPerCall(b *testing.B) {
	b.Helper()
	b.ReportAllocs()
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*BenchCalls), "ns/call")
}

// Gzipped compresses a text.
func Gzipped(tb testing.TB, text string) string {
	tb.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write([]byte(text))
	must.Do(tb, err)
	must.Do(tb, w.Close())
	return out.String()
}

// CleanCalls is a table that needs no setting, and gives [CleanRows].
const CleanCalls = "start,caller,callees,duration\n2026-03-02 08:15,Zoé,b;c,1234.5\n2026-03-14 21:00,d,,-7\n"

// Zipped makes an archive of files, by name.
func Zipped(tb testing.TB, files map[string]string) string {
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

// WorkbookOf takes each sheet's name and rows in turn.
func WorkbookOf(tb testing.TB, properties string, sheets ...string) string {
	tb.Helper()
	files := map[string]string{
		"xl/sharedStrings.xml": "<sst>" + sharedTexts + "</sst>",
		"xl/styles.xml":        "<styleSheet>" + cellStyles + "</styleSheet>",
	}
	listed := ""
	links := `<Relationship Type="x/sharedStrings" Target="sharedStrings.xml"/><Relationship Type="x/styles" Target="/xl/styles.xml"/>`
	for i := 0; i < len(sheets); i += 2 {
		listed += fmt.Sprintf(`<sheet name="%s" sheetId="9" r:id="r%d"/>`, sheets[i], i)
		links += fmt.Sprintf(`<Relationship Id="r%d" Type="x/worksheet" Target="worksheets/%[1]d.xml"/>`, i)
		rows, after, _ := strings.Cut(sheets[i+1], "</sheetData>")
		files[fmt.Sprintf("xl/worksheets/%d.xml", i)] = "<worksheet><sheetData>" + rows + "</sheetData>" + after + "</worksheet>"
	}
	files[xlsx.WorkbookPart] = `<workbook xmlns:r="r"><workbookPr ` + properties + `/><sheets>` + listed + `</sheets></workbook>`
	files["xl/_rels/workbook.xml.rels"] = "<Relationships>" + links + "</Relationships>"
	return Zipped(tb, files)
}

// Inline writes a sheet's cells of text.
func Inline(texts ...string) (cells string) {
	for _, text := range texts {
		cells += `<c t="inlineStr"><is><t>` + text + `</t></is></c>`
	}
	return cells
}

// CleanRows is the [Outcome] of reading [CleanCalls].
var CleanRows = []string{"[Zoé] [b|c] 2026-03-02T08:15:00Z 1234.5", "[d] [] 2026-03-14T21:00:00Z -7"}

// Event writes a Debezium event.
func Event(op, before, after string) string {
	return fmt.Sprintf(
		`{"before":%s,"after":%s,"source":{"table":"phones","ts_ms":1500000000000},"op":%q,"ts_ms":1500000009000}`,
		before, after, op)
}

const (
	sharedTexts = `<si><t>start</t></si><si><r><t>Zo</t></r><r><t>é</t></r><rPh><t>zoh-ay</t></rPh></si><si><t xml:space="preserve"> b;_x0063_</t></si>`
	// The styles are general, a built-in date, a date of its own, padded digits, a span, and a number with a unit.
	cellStyles = `<numFmts><numFmt numFmtId="164" formatCode="[$-409]d\-mmm\ h:mm"/><numFmt numFmtId="165" formatCode="000"/>` +
		`<numFmt numFmtId="166" formatCode="0.0 &quot;days&quot;;[Red]0"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/>` +
		`<xf numFmtId="165"/><xf numFmtId="46"/><xf numFmtId="166"/></cellXfs>`
)
