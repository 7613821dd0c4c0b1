package export

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"slices"
	"strings"
	"unicode"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

func writeCSVRows(out *bufio.Writer, result *graphoid.Result) error {
	records := csv.NewWriter(out)
	fields := csvHeader(result.Columns)
	if err := records.Write(fields); err != nil {
		return err
	}
	for row := range result.Rows {
		for i, raw := range row.Cells {
			fields[i] = csvField(raw)
		}
		for range row.Copies {
			var err error
			if len(fields) == 1 && fields[0] == "" {
				// Readers skip an empty line, which is what the csv package makes of a lone blank.
				records.Flush()
				_, err = out.WriteString("\"\"\n")
			} else {
				err = records.Write(fields)
			}
			if err != nil {
				return err
			}
		}
	}
	records.Flush()
	return records.Error()
}

func csvHeader(columns []graphoid.Column) []string {
	fields := make([]string, len(columns))
	for i, column := range columns {
		fields[i] = keepAsText(column.Name)
	}
	return fields
}

func csvField(raw json.RawMessage) string {
	text, kind := flatten(raw)
	if kind == cell.Number {
		return text
	}
	return keepAsText(text)
}

// flatten gives a cell as one text: a set as a;b, and as JSON what could not be read back otherwise.
func flatten(raw json.RawMessage) (string, cell.Kind) {
	value := cell.Parse(raw)
	switch {
	case value.Kind == cell.Levels, slices.ContainsFunc(value.Members, needsJSON):
		return string(raw), value.Kind
	case value.Kind == cell.Set:
		return value.JoinMembers(func(member cell.Cell) string { return member.Text }, ";"), value.Kind
	}
	return value.Text, value.Kind
}

// needsJSON tells a member that could not be read back from a;b.
func needsJSON(member cell.Cell) bool {
	return member.Kind != cell.Text || member.Text == "" || strings.Contains(member.Text, ";")
}

// formulaStarts has the full-width forms too, which some spreadsheets take for the plain ones.
const formulaStarts = "=+-@\t\r＝＋－＠"

// keepAsText puts an apostrophe before what a spreadsheet would run as a formula. One that is set to
// semicolons, as in much of Europe, also starts a cell after each of those, and after a line end within quotes.
func keepAsText(text string) string {
	if !strings.ContainsAny(text, formulaStarts) {
		return text
	}
	var kept strings.Builder
	for text != "" {
		piece := text
		if end := strings.IndexAny(text, ";\n"); end >= 0 {
			piece = text[:end+1]
		}
		if startsFormula(piece) {
			kept.WriteByte('\'')
		}
		kept.WriteString(piece)
		text = text[len(piece):]
	}
	return kept.String()
}

func startsFormula(text string) bool {
	for _, r := range text {
		if strings.ContainsRune(formulaStarts, r) {
			return true
		}
		if !unicode.IsSpace(r) && r != '"' {
			break
		}
	}
	return false
}
