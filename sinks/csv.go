package sinks

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"slices"
	"strings"
	"unicode"

	"github.com/graphcube/graphcube/graphoid"
)

func writeCSVRows(out *bufio.Writer, result *graphoid.Result) error {
	records := csv.NewWriter(out)
	fields := appendCSVHeader(nil, result.Columns)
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

func appendCSVHeader(fields []string, columns []graphoid.Column) []string {
	for _, column := range columns {
		fields = append(fields, keepAsText(column.Name))
	}
	return fields
}

func csvField(raw json.RawMessage) string {
	switch value := parseCell(raw); {
	case value.kind == kindNull:
		return ""
	case value.kind == kindText:
		return keepAsText(value.text)
	case value.kind == kindSet && !slices.ContainsFunc(value.members, needsJSON):
		return keepAsText(value.joinMembers(func(member cell) string { return member.text }, ";"))
	}
	return string(raw)
}

// needsJSON tells a member that could not be read back from a;b.
func needsJSON(member cell) bool {
	return member.kind != kindText || member.text == "" || strings.Contains(member.text, ";")
}

// keepAsText puts an apostrophe before what a spreadsheet would run as a formula.
func keepAsText(text string) string {
	for _, r := range text {
		if strings.ContainsRune("=+-@\t\r", r) {
			return "'" + text
		}
		if !unicode.IsSpace(r) {
			break
		}
	}
	return text
}
