package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/internal/suggest"
)

const (
	// WorkbookPart is the file that every workbook's archive has.
	WorkbookPart = "xl/workbook.xml"
	// maxSharedBytes bounds a workbook's texts, which are held in memory, and maxPartBytes its lists of sheets and styles.
	maxSharedBytes = 512 << 20
	maxPartBytes   = 32 << 20
)

// workbook is what the sheets of an xlsx file share. excelize streams cells without their types and styles, which alone
// tell a date from a number, and asking for those loads the whole sheet: 919 MB for a million cells, against 37 MB
// here. Its stream also ends a sheet that is cut short with no error.
type workbook struct {
	archive *zip.Reader
	limit   int64
	sheets  []sheetPart
	shared  scan.PackedTexts
	styles  []numberStyle
	// from1904 is set if days are counted as on old Macs.
	from1904 bool
}

type sheetPart struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
	part  string
}

func (b *workbook) find(part string) *zip.File {
	for _, file := range b.archive.File {
		if strings.EqualFold(strings.ReplaceAll(file.Name, `\`, "/"), part) || file.Name == part {
			return file
		}
	}
	return nil
}

func damagedWorkbook(cause error) error {
	if errors.Is(cause, stream.ErrUnpacksTooFar) {
		return cause
	}
	return fmt.Errorf("the workbook is damaged (%.200s); open it and save it again", cause.Error())
}

func (b *workbook) withPart(part string, use func(io.Reader) error) error {
	file := b.find(part)
	if file == nil {
		return damagedWorkbook(fmt.Errorf("it lacks %q", part))
	}
	return stream.WithZipped(file, b.limit, use)
}

func decodePart[T any](b *workbook, part string, into *T) error {
	return b.withPart(part, func(from io.Reader) error {
		if err := xml.NewDecoder(io.LimitReader(from, maxPartBytes)).Decode(into); err != nil {
			return damagedWorkbook(err)
		}
		return nil
	})
}

func (b *workbook) open() error {
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []sheetPart `xml:"sheets>sheet"`
	}
	var links struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := decodePart(b, WorkbookPart, &book); err != nil {
		return err
	}
	err := decodePart(b, "xl/_rels/workbook.xml.rels", &links)
	sheets := map[string]string{}
	for _, link := range links.Links {
		part, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		kind := path.Base(link.Type)
		switch {
		case err != nil:
		case kind == "worksheet":
			sheets[link.ID] = part
		case kind == "sharedStrings" && b.shared.Ends == nil && b.find(part) != nil:
			err = b.withPart(part, b.readShared)
		case kind == "styles" && b.styles == nil:
			err = b.readStyles(part)
		}
	}
	for _, sheet := range book.Sheets {
		sheet.part = sheets[sheet.ID]
		if sheet.part != "" {
			b.sheets = append(b.sheets, sheet)
		}
	}
	b.from1904 = book.Properties.From1904
	return err
}

func (b *workbook) readShared(from io.Reader) error {
	tokens := newXMLTokens(from)
	var text []byte
	for tokens.seek("si", "") != nil {
		text, _ = tokens.appendContent(text[:0], "si")
		b.shared.Add(text)
		if len(b.shared.Packed)+4*len(b.shared.Ends) > maxSharedBytes {
			return fmt.Errorf("its texts take over %d MiB, which is the limit; save it as CSV", maxSharedBytes>>20)
		}
	}
	return tokens.err
}

// SheetsError says that a workbook has several sheets that would do.
type SheetsError struct{ Names []string }

func (e SheetsError) Error() string {
	return fmt.Sprintf(
		"its sheets %s could each be meant; set sheet to one of them, and give each that you want a source of its own",
		scan.QuotedList(e.Names))
}

// ReadSheet reads the sheet that is named, or else the one whose header has most of the required fields.
func ReadSheet(archive *zip.Reader, limit int64, name string, r tabular.Wanted, use func(*Sheet) error) error {
	b := &workbook{archive: archive, limit: limit}
	if err := b.open(); err != nil {
		return err
	}
	var all, best []string
	var chosen sheetPart
	var heading tabular.Heading
	bestScore := -1
	for _, sheet := range b.sheets {
		all = append(all, sheet.Name)
		hidden := strings.HasSuffix(strings.ToLower(sheet.State), "hidden")
		if name != "" && !strings.EqualFold(sheet.Name, name) || name == "" && hidden {
			continue
		}
		h, err := b.findHeading(sheet, r)
		if err != nil {
			return err
		}
		// A sheet of notes has one column, or nothing below its first row.
		score := 0
		if h.Rows != nil {
			width, _ := h.Rows[h.At].Filled()
			score = 1 + 4*h.Matches + min(width-1, 1) + min(len(h.Rows)-h.At-1, 1)
		}
		if score > bestScore {
			best, chosen, heading, bestScore = nil, sheet, h, score
		}
		if score == bestScore {
			best = append(best, sheet.Name)
		}
	}
	switch {
	case best == nil:
		return fmt.Errorf("it has no sheet %q; %s", name, suggest.Remedy(name, "sheets", all))
	case len(best) > 1 && bestScore > 0 && heading.Matches == len(r.Required), len(best) > 1 && len(r.Columns) > 0:
		return SheetsError{best}
	}
	sheet := &Sheet{Columns: r.Columns, part: chosen}
	if len(all) > 1 {
		sheet.Suffix = "[" + chosen.Name + "]"
	}
	return b.withPart(chosen.part, func(from io.Reader) error {
		sheet.rows = &sheetRows{book: b, xmlTokens: newXMLTokens(from)}
		if len(r.Columns) == 0 && heading.Rows != nil {
			sheet.Heading = heading
			sheet.Columns = heading.Names()
			sheet.rows.after = heading.Rows[heading.At].Line
		}
		sheet.rows.columns = sheet.Columns
		return use(sheet)
	})
}

// IsWorkbook reports whether a zip archive is an xlsx file.
func IsWorkbook(archive *zip.Reader) bool {
	book := workbook{archive: archive}
	return book.find(WorkbookPart) != nil
}

// Sheet is the sheet that was chosen, at its first record.
type Sheet struct {
	// Suffix tells it from the workbook's other sheets in messages. It is empty if there are none.
	Suffix string
	// Heading is zero if the columns were named beforehand.
	Heading tabular.Heading
	Columns []string

	part sheetPart
	rows *sheetRows
}

// Next reads the next row that is not empty.
func (s *Sheet) Next(record *tabular.Record) bool { return s.rows.next(record) }

// Err says why the rows ended, if not for the sheet's end.
func (s *Sheet) Err() error { return s.rows.err }

// LoadMerged lists the cells that span several rows, and has each of those rows repeat their values.
func (s *Sheet) LoadMerged() ([]MergedCell, error) {
	merged, err := s.rows.book.mergedCells(s.part, s.rows.after)
	s.rows.merged = mergedValues{waiting: merged, byColumn: map[int]mergedValue{}}
	return merged, err
}

func (b *workbook) findHeading(sheet sheetPart, r tabular.Wanted) (h tabular.Heading, err error) {
	var top []tabular.TopRow
	err = b.withPart(sheet.part, func(from io.Reader) error {
		rows := &sheetRows{book: b, xmlTokens: newXMLTokens(from)}
		size := 0
		for record := new(tabular.Record); len(top) < tabular.TopRowCount && size < scan.MaxRecordBytes && rows.next(record); size += len(record.Bytes) {
			top = append(top, tabular.TopRow{Cells: record.Texts(), Line: record.Line})
		}
		return rows.err
	})
	if top == nil {
		return h, err
	}
	return tabular.FindHeading(top, r), err
}
