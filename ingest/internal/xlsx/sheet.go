package xlsx

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/internal/spelling"
)

const maxSheetColumns = 16384

// xmlTokens walks a part of a workbook in bounded memory.
type xmlTokens struct {
	decoder *xml.Decoder
	from    *io.LimitedReader
	err     error
}

func newXMLTokens(from io.Reader) *xmlTokens {
	limited := &io.LimitedReader{R: from}
	return &xmlTokens{decoder: xml.NewDecoder(bufio.NewReader(limited)), from: limited}
}

// token gives nil at the end, or after a fault. Raw tokens keep no stack of elements, however deep they nest.
func (x *xmlTokens) token() xml.Token {
	if x.err != nil {
		return nil
	}
	x.from.N = 2 * scan.MaxRecordBytes
	token, err := x.decoder.RawToken()
	switch {
	case x.from.N == 0:
		x.err = fmt.Errorf("a cell is past the limit of %d MiB; shorten it", scan.MaxRecordBytes>>20)
	case err != nil && !errors.Is(err, io.EOF):
		x.err = damagedWorkbook(err)
	}
	return token
}

// seek moves to the next element of a name, or returns nil where the element within which it looks ends.
func (x *xmlTokens) seek(name, within string) *xml.StartElement {
	for {
		switch token := x.token().(type) {
		case nil:
			if within != "" && x.err == nil {
				x.err = damagedWorkbook(io.ErrUnexpectedEOF)
			}
			return nil
		case xml.StartElement:
			if token.Name.Local == name {
				return &token
			}
		case xml.EndElement:
			if token.Name.Local == within {
				return nil
			}
		}
	}
}

// appendContent reads the value or the runs of text up to an element's end, and leaves out phonetic hints.
func (x *xmlTokens) appendContent(text []byte, within string) (_ []byte, formula bool) {
	for wanted, hint := false, false; ; {
		switch token := x.token().(type) {
		case nil:
			return text, formula
		case xml.StartElement:
			name := token.Name.Local
			wanted = name == "t" || name == "v"
			hint = hint || name == "rPh"
			formula = formula || name == "f"
		case xml.CharData:
			if wanted && !hint && len(text) <= scan.MaxRecordBytes {
				text = append(text, token...)
			}
		case xml.EndElement:
			wanted = false
			hint = hint && token.Name.Local != "rPh"
			if token.Name.Local == within {
				return text, formula
			}
		}
	}
}

func attribute(element *xml.StartElement, name string) string {
	for _, attr := range element.Attr {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}

// sheetRows gives the rows of a sheet that are not empty.
type sheetRows struct {
	*xmlTokens
	book *workbook
	// columns is nil while the header is looked for. After is the header's row.
	columns        []string
	after, number  int
	started, ended bool
	builder        tabular.Builder
	merged         mergedValues
	raw, spelled   []byte
}

func (s *sheetRows) next(record *tabular.Record) bool {
	if !s.started {
		s.started = true
		s.ended = s.seek("sheetData", "") == nil
	}
	for !s.ended {
		row := s.seek("row", "sheetData")
		if row == nil {
			s.ended = true
			// The checksum comes at the end.
			s.seek("", "")
			break
		}
		if number, err := strconv.Atoi(attribute(row, "r")); err == nil {
			s.number = number
		} else {
			s.number++
		}
		s.readCells()
		s.builder.Finish(record, s.number)
		if s.number > s.after && !tabular.AllEmpty(record.Cells) && !tabular.RepeatsHeader(record.Cells, s.columns) {
			s.merged.fill(record)
			return s.err == nil
		}
	}
	return false
}

// readCells leaves out what stands beside the table, under no name.
func (s *sheetRows) readCells() {
	b, width := &s.builder, len(s.columns)
	b.Reset()
	if width == 0 {
		width = maxSheetColumns
	}
	for column := 0; ; column++ {
		cell := s.seek("c", "row")
		if cell == nil {
			break
		}
		column = max(column, columnIndex(attribute(cell, "r")))
		text, kind := s.readCell(cell)
		if len(text) > 0 && column < width {
			for len(b.Kinds) < column {
				b.Add(nil, tabular.TextCell)
			}
			b.Add(text, kind)
		}
	}
	for len(b.Kinds) < len(s.columns) {
		b.Add(nil, tabular.TextCell)
	}
}

// columnIndex gives 2 for C7, and -1 for no reference.
func columnIndex(reference string) int {
	number := 0
	for i := 0; i < min(len(reference), 4) && scan.IsLetter(reference[i]); i++ {
		number = 26*number + int(reference[i]|0x20-'a') + 1
	}
	return number - 1
}

func (s *sheetRows) readCell(cell *xml.StartElement) ([]byte, tabular.CellKind) {
	kind, styleText := attribute(cell, "t"), attribute(cell, "s")
	text, formula := s.appendContent(s.raw[:0], "c")
	s.raw = text
	shared := &s.book.shared
	switch {
	case len(text) == 0 && formula && kind != "str":
		return []byte(
			"is a formula whose value was not saved; open the workbook in a spreadsheet and save it again"), tabular.BrokenCell
	case len(text) == 0:
		return nil, tabular.TextCell
	case kind == "s":
		at, err := strconv.Atoi(string(text))
		if err != nil || at < 0 || at >= len(shared.Ends) {
			return []byte("refers to a text that the workbook lacks; open it and save it again"), tabular.BrokenCell
		}
		text = shared.Packed[:shared.Ends[at]]
		if at > 0 {
			text = text[shared.Ends[at-1]:]
		}
	case kind == "b" && (text[0] == '1' || text[0] == 't'):
		return []byte("TRUE"), tabular.TypedCell
	case kind == "b":
		return []byte("FALSE"), tabular.TypedCell
	case kind == "e":
		return fmt.Appendf(nil, "holds the error %s; correct its formula, or leave it blank",
			scan.Quoted(text)), tabular.BrokenCell
	case kind == "d":
		return text, tabular.TypedCell
	case kind == "" || kind == "n":
		var style numberStyle
		if at, err := strconv.Atoi(styleText); err == nil && at >= 0 && at < len(s.book.styles) {
			style = s.book.styles[at]
		}
		s.spelled = style.appendNumber(s.spelled[:0], text, s.book.from1904)
		return s.spelled, tabular.TypedCell
	}
	return spelling.Cell(tabular.TrimCell(unescapeCell(text))), tabular.TextCell
}

var cellEscape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescapeCell reads the characters that XML cannot hold.
func unescapeCell(text []byte) []byte {
	if !bytes.Contains(text, []byte("_x")) {
		return text
	}
	return cellEscape.ReplaceAllFunc(text, func(escape []byte) []byte {
		code, _ := strconv.ParseUint(string(escape[2:6]), 16, 16) // The pattern has checked it.
		return []byte(string(rune(code)))
	})
}
