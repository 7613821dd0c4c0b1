package tabular_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func edited(pairs ...string) string {
	return strings.NewReplacer(pairs...).Replace(ingesttest.CleanCalls)
}

func encoded(t *testing.T, name, text string) string {
	t.Helper()
	to, err := stream.EncodingNamed(name)
	must.Do(t, err)
	text, err = to.NewEncoder().String(text)
	must.Do(t, err)
	return text
}

func TestSavedFormsGiveTheCleanResult(t *testing.T) {
	semicolons := func(pairs ...string) string { return edited(append(pairs, "b;c", `"b;c"`, ",", ";")...) }
	dates := func(first, second string) string {
		return edited("2026-03-02 08:15", first, "2026-03-14 21:00", second)
	}
	for name, content := range map[string]string{
		"utf-16 tabs":         encoded(t, "utf-16le", stream.ByteOrderMark+edited(",", "\t", "\n", "\r\n")),
		"utf-16be unmarked":   encoded(t, "utf-16be", ingesttest.CleanCalls),
		"latin":               encoded(t, "windows-1252", ingesttest.CleanCalls),
		"decomposed":          edited("é", "e\u0301"),
		"cr":                  edited("\n", "\r"),
		"cr and lf":           edited("1234.5\n", "1234.5\r"),
		"cr cr lf":            edited("\n", "\r\r\n", "1234.5", `"1234.5"`),
		"gzip":                ingesttest.Gzipped(t, ingesttest.CleanCalls[:40]) + ingesttest.Gzipped(t, ingesttest.CleanCalls[40:]),
		"zstd":                string(zstd.EncodeTo(nil, []byte(ingesttest.CleanCalls))),
		"zip":                 ingesttest.Zipped(t, map[string]string{"calls.csv": ingesttest.CleanCalls, "__MACOSX/._calls.csv": "x"}),
		"sep line":            "sep=~\n" + edited(",", "~"),
		"padded":              edited(",", " , ", "b;c", `"b;c"`, "Zoé", "Zoé\u00a0"),
		"spaces":              "% konect\n# start caller callees duration\n2026-03-02T08:15  Zoé b;c\t1234.5 \n# more\n\"2026-03-14 21:00\" d \"\" -7\n",
		"header case":         edited("start", "START ", "caller,", "# Caller,", "duration", "Dura_tion"),
		"title":               "Calls; March; all,,,\n,,,\nWhen,Who,,How long\n" + ingesttest.CleanCalls,
		"comments":            "# Exported: today, by me\n" + edited("1234.5\n", "1234.5\n#note\n# a, \"b\n"),
		"empty rows":          edited("1234.5\n", "1234.5\n,,,\n  \n") + ",,,\n\x1a",
		"joined":              edited("1234.5\n", "1234.5\n"+stream.ByteOrderMark+"start,caller,callees,duration\n"),
		"joined with quotes":  edited("1234.5\n", "1234.5\n"+stream.ByteOrderMark+`"start","caller","callees","duration"`+"\n"),
		"fenced":              "```csv\n" + ingesttest.CleanCalls + "```\n",
		"ending separator":    edited("5\n", "5,\n", "7\n", "7,\n"),
		"decimal comma":       semicolons("1234.5", "1.234,5", "-7", "7-"),
		"thousands spaces":    encoded(t, "windows-1252", semicolons("1234.5", "1\u00a0234,5")),
		"thousands commas":    edited("1234.5", `"1,234.5"`, "-7", "(7)"),
		"swiss":               edited("1234.5", "1’234.5", "-7", "−７"),
		"day first":           dates("02/03/2026 8:15", "14/03/2026 21:00"),
		"month first":         dates("3/2/2026 8:15 AM", "3/14/2026 9:00:00 pm"),
		"dots":                dates("2.3.2026 08:15", "2026.03.14 21:00"),
		"names":               dates(`"Mon, 02 Mar 2026 09:15:00 +0100"`, `"March 14th, 2026 at 9:00 PM GMT"`),
		"year last":           dates("Mon Mar  2 08:15:00 2026", "Sat Mar 14 22:00:00 +0100 2026"),
		"run together":        dates("02MAR2026:08:15:00", "20260314T210000Z"),
		"logs":                dates(`"2026-03-02 08:15:00,000"`, "20260314 21:00"),
		"named zones":         dates("2026-03-02T09:15:00+01:00[Europe/Paris]", "Sat Mar 14 2026 22:00:00 GMT+0100 (Central European Standard Time)"),
		"twelve hours, zoned": dates("2026-03-02 08:15:00 +0000 UTC", "2026-03-14 10:00 PM +0100"),
		"almost iso":          dates("2026-03-02 8:15", "2026-03-14 09:00 PM"),
		"year month day sign": dates("2026年3月2日 8:15", "2026/3/14 21:00"),
	} {
		t.Run(name, func(t *testing.T) {
			source := ingesttest.FileSource(t, "Call", "calls.csv", content)
			got := ingesttest.Read(t, source)
			ingesttest.WantLines(t, got.Rows, ingesttest.CleanRows...)
			ingesttest.WantLines(t, got.Places())
			warnings, _ := file.CheckFile(source, ingesttest.Schema)
			ingesttest.WantLines(t, warnings)
		})
	}
}

func TestAmbiguousFilesNameTheSetting(t *testing.T) {
	for _, c := range []struct {
		row, cause string
		settled    spec.Source
		want       string
	}{
		{"03/04/2020;a;;1", `f.csv:2: field "start" is "03/04/2020": the day or the month may come first, and the file does not show which; ` +
			`set time_format: "%d/%m/%Y" if the day comes first, or time_format: "%m/%d/%Y"`, spec.Source{TimeFormat: "%m/%d/%Y"}, "2020-03-04T00:00:00Z 1"},
		{"13/4/20 1:02:03 PM;a;;1", `time_format: "%d/%m/%y %I:%M:%S %p"`, spec.Source{TimeFormat: "%d/%m/%y %I:%M:%S %p"}, "2020-04-13T13:02:03Z 1"},
		{"02-Mar-26;a;;1", `set time_format: "%d-%b-%y"`, spec.Source{TimeFormat: "%d-%b-%y"}, "2026-03-02T00:00:00Z 1"},
		{"46083,34375;a;;1", `time_format: "excel"`, spec.Source{TimeFormat: "excel"}, "2026-03-02T08:15:00Z 1"},
		{"20260302;a;;1", `time_format: "%Y%m%d"`, spec.Source{TimeFormat: "unix"}, "1970-08-23T11:51:42Z 1"},
		{"0;a;;1.234", `f.csv:2: field "duration" is "1.234": it may be 1.234 or 1234`, spec.Source{FileOptions: spec.FileOptions{Decimal: "comma"}}, "1970-01-01T00:00:00Z 1234"},
		{"0;a;;1,234", "set decimal", spec.Source{FileOptions: spec.FileOptions{Decimal: "comma"}}, "1970-01-01T00:00:00Z 1.234"},
	} {
		source := ingesttest.FileSource(t, "Call", "f.csv", "start;caller;callees;duration\n"+c.row)
		_, err := ingesttest.TryRead(t, source, 0)
		must.Fail(t, err, c.cause)
		source.TimeFormat, source.FileOptions = c.settled.TimeFormat, c.settled.FileOptions
		ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, "[a] [] "+c.want)
	}
}

func TestDoubtfulRecordsAreSetAside(t *testing.T) {
	for row, cause := range map[string]string{
		`0,a,,"1,5"`:                       "read with a decimal point",
		`0,a,,"12,34,5"`:                   "not a number",
		`0,a,,2²`:                          "not a number",
		"03/04/2020,a,,1":                  "does not show which",
		"31/02/2020,a,,1":                  "not a time",
		"2 Mar 2026 EST,a,,":               "not a time",
		"Mon Mar 02 08:15:00 EST 2026,a,,": "not a time",
		"0,Mu\xf1oz,,1":                    `set encoding to the file's code page, such as windows-1252, in which it reads "Muñoz"`,
		"0,\xc4\xe4\xe7,,1":                "set encoding",
		"Total,,,1227.5":                   "row of totals",
		"# 0,a,b,1":                        "starts like a comment",
		"#go,a":                            "2 fields for 4 columns",
	} {
		got := ingesttest.Read(t, ingesttest.FileSource(t, "Call", "f.csv", ingesttest.CleanCalls+row))
		ingesttest.WantLines(t, got.Rows, ingesttest.CleanRows...)
		if ingesttest.WantLines(t, got.Places(), "f.csv:4"); len(got.Rejects) > 0 &&
			!strings.Contains(got.Rejects[0].Cause, cause) {
			t.Errorf("%q: %s", row, got.Rejects[0].Cause)
		}
	}
	got := ingesttest.Read(t,
		ingesttest.FileSource(t, "Phone", "f.csv", "id,city,bill\nTotal,1,2\n#go,\" x \",1.234\n\"Sum\",,3\n"))
	ingesttest.WantLines(t, got.Rows, "Total: 1 2", "#go:  x  1.234", "Sum: (unknown) 3")
}

func TestRefusedTablesNameTheCause(t *testing.T) {
	for content, cause := range map[string]string{
		"id,city,bill\n1,Salta,5\ncity,id,bill\nLima,2,6\n": "line 3 is its header again in another order",
		"id:city:bill\n1:Salta:5\n":                         "set separator",
		"id:city:bill\n\"1 a\":Salta:5\n\"2 b\":Lima:6\n":   "set separator",
		"ARROW1\x00\x00id,city,bill":                        "Feather",
	} {
		_, err := ingesttest.TryRead(t, ingesttest.FileSource(t, "Phone", "f.csv", content), 0)
		must.Fail(t, err, cause)
	}
	ingesttest.WantLines(
		t,
		ingesttest.Read(t, ingesttest.FileSource(t, "Link", "f.csv", "caller,callees\ncallees,callees\n")).Rows,
		"[callees] [callees]",
	)
}

func TestDeclaredEncodings(t *testing.T) {
	for name, text := range map[string]string{"cp1251": "Москва", "cp932": "表示", "gbk": "北京", "cp949": "서울", "macintosh": "Zürich", "cp850": "Århus"} {
		source := ingesttest.FileSource(t, "Bare", "f.csv", encoded(t, name, "id\n"+text+"\n"))
		ingesttest.WantLines(t, ingesttest.Read(t, source).Places(), "f.csv:2")
		source.FileOptions.Encoding = name
		ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, text+":")
	}
	source := ingesttest.FileSource(t, "Bare", "f.csv", "id\nMuñoz\n")
	source.FileOptions.Encoding = "latin1"
	ingesttest.WantLines(t, ingesttest.Read(t, source).Rows, "Muñoz:")
	source = ingesttest.FileSource(t, "Bare", "f.csv", "id\n\x81\x20\n")
	source.FileOptions.Encoding = "shift_jis"
	ingesttest.WantLines(t, ingesttest.Read(t, source).Places(), "f.csv:2")
}

func TestWarnings(t *testing.T) {
	for content, want := range map[string]string{
		"id,city,bill\n1.0,a,1\n2.0,b,2":            `f.csv:2: field "id" is "1.0"`,
		"id,city,bill\n1,a,1\n1.2E+11,b,2":          `f.csv:3: field "id" is "1.2E+11"`,
		"id,city,bill\n1,Salta,1\n2,SALTA,2":        `is "SALTA" here and "Salta" above`,
		"id,city,bill\n=\"007\",a,1":                "taken as a key just as it is written",
		"0,Lima,1\nid,city,bill\n1,Salta,1":         "f.csv:1 is left out, since the header is on line 2",
		"":                                          "f.csv is empty",
		"id,city,bill\n7.0,C++ 11,1\n7,C# 11,2\n,,": "",
	} {
		warnings, err := file.CheckFile(ingesttest.FileSource(t, "Phone", "f.csv", content), ingesttest.Schema)
		must.Do(t, err)
		if got := strings.Join(warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%q gives the warnings %q, want %q", content, got, want)
		}
	}
}

func TestAListInAnotherSpellingIsNotOneNodeInSilence(t *testing.T) {
	for callees, warns := range map[string]bool{`"a, b"`: true, "a|b": true, `"['a', 'c']"`: true, "a;b": false, `"[""a"",""b""]"`: false, `"Smith, Ann"`: false} {
		warnings, err := file.CheckFile(
			ingesttest.FileSource(t, "Call", "f.csv", "start,caller,callees,duration\n0,a,"+callees+",1\n0,b,a,1"),
			ingesttest.Schema,
		)
		must.Do(t, err)
		if strings.Contains(strings.Join(warnings, ""), "taken as one node") != warns {
			t.Errorf("%s gives the warnings %q", callees, warnings)
		}
	}
}

func TestSpellingDoesNotDependOnResuming(t *testing.T) {
	// Only the last but one record settles the others, and the last contradicts it.
	const doubtful = 2*decode.MaxChunkRecords + 3
	source := ingesttest.FileSource(
		t,
		"Call",
		"f.csv",
		"start;caller;callees;duration\n"+strings.Repeat("03/04/2020;a;;1.234\n",
			doubtful)+"13/04/2020;a;;0,5\n04/13/2020;a;;1\n",
	)
	for _, skip := range []int64{0, decode.MaxChunkRecords, doubtful - 1} {
		got, err := ingesttest.TryRead(t, source, skip)
		must.Do(t, err)
		ingesttest.WantLines(
			t,
			[]string{got.Rows[0], got.Rows[len(got.Rows)-1]},
			"[a] [] 2020-04-03T00:00:00Z 1234",
			"[a] [] 2020-04-13T00:00:00Z 0.5",
		)
		ingesttest.WantLines(t, got.Places(), fmt.Sprint("f.csv:", doubtful+3))
	}
}

func TestRetriedRowsKeepTheirFilesSpelling(t *testing.T) {
	source := ingesttest.FileSource(t, "Call", "f.csv",
		"Start;Caller;Callees;Duration\n13/04/2020;a;;0,5\n03/04/2020;;;1.234\n")
	rejects := ingesttest.Read(t, source).Rejects
	rejects[0].Record = []byte("03/04/2020;a;;1.234")
	var got ingesttest.Outcome
	dict := graphoid.NewDictionary()
	chunk, _, err := file.RereadRejects(t.Context(), source, ingesttest.Schema, dict, rejects)
	must.Do(t, err)
	got.Add(chunk, dict)
	ingesttest.WantLines(t, got.Rows, "[a] [] 2020-04-03T00:00:00Z 1234")
}

// FuzzSpelling checks that a number or a date is given in a form that the decoder reads, and that a plain number stays
// what it is.
func FuzzSpelling(f *testing.F) {
	for _, text := range []string{".0", "1.234,5", "(12,34,567.8e-2)", "Mon, 2nd Sept 2026 1:02:03.5 pm GMT+01", "1/2/26 3:"} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		plain, notPlain := graphoid.ParseNumber(text)
		for _, mark := range []notation.DecimalMark{notation.MarkPoint, notation.MarkComma} {
			spelled := notation.ReadNumber(nil, text, mark)
			n, err := graphoid.ParseNumber(spelled)
			if spelled != nil && err != nil && !strings.Contains(err.Error(), "limit") ||
				mark == notation.MarkPoint && notPlain == nil && (err != nil || n.Compare(plain) != 0) {
				t.Fatalf("%q is read as %q", text, spelled)
			}
		}
		dates := notation.DateReader{Order: notation.DayFirst}
		if spelled, _ := dates.Read(text); spelled != nil && (len(spelled) < 10 || spelled[4] != '-' || spelled[7] != '-') {
			t.Fatalf("%q is read as %q", text, spelled)
		}
	})
}
