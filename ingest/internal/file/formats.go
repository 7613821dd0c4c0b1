package file

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/parquet"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/xlsx"
)

// openArchive reads a workbook, or a zip archive of one file.
func (f *recordFile) openArchive(content *io.SectionReader, read func()) error {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return fmt.Errorf("it is a zip archive or workbook that is damaged or cut short (%w); copy or save it again", err)
	}
	limit := stream.UnpackLimit(content.Size())
	files := slices.DeleteFunc(slices.Clone(archive.File), func(file *zip.File) bool {
		return file.FileInfo().IsDir() || strings.HasPrefix(path.Base(file.Name), ".")
	})
	switch {
	case xlsx.IsWorkbook(archive):
		return xlsx.ReadSheet(archive, limit, f.request.Sheet, f.request.table(), func(sheet *xlsx.Sheet) error {
			return f.openSheet(sheet, read)
		})
	case len(files) != 1:
		return fmt.Errorf("it is a zip archive of %d files, and no xlsx workbook; "+
			"unpack it, or if it is a spreadsheet, save it as .xlsx or CSV", len(files))
	}
	return stream.WithZipped(files[0], limit, func(from io.Reader) error {
		return f.openText(stream.NewWindow(from), extensionOf(files[0].Name), read)
	})
}

// warnOfMergedMeasures warns that a merged measure counts in each of its rows. A spreadsheet's own sum counts it
// once, and so does group_by.
func (f *recordFile) warnOfMergedMeasures(cells []xlsx.MergedCell) {
	for _, slot := range f.request.measures {
		at := slices.IndexFunc(cells, func(c xlsx.MergedCell) bool { return c.Column == f.columnOf[slot] })
		if at >= 0 && f.request.GroupBy == "" {
			f.warnings = append(f.warnings, fmt.Sprintf("%s:%d: field %q is merged down to row %d, "+
				"and counts in each row; if it should count once, unmerge it or set group_by",
				f.name, cells[at].Top, f.request.paths[slot], cells[at].Bottom))
		}
	}
}

func (f *recordFile) openSheet(sheet *xlsx.Sheet, read func()) error {
	f.name += sheet.Suffix
	f.cutter = sheet
	f.failure = sheet.Err
	f.setHeading(sheet.Heading)
	if err := f.setColumns(sheet.Columns, ','); err != nil {
		return err
	}
	merged, err := sheet.LoadMerged()
	if err != nil {
		return err
	}
	f.warnOfMergedMeasures(merged)
	read()
	return nil
}

func (f *recordFile) openParquet(content *io.SectionReader, read func()) error {
	if len(f.request.columns) > 0 {
		return errors.New("it is Parquet, which names its own fields; leave out columns")
	}
	rows, err := parquet.Open(content)
	if err != nil {
		return err
	}
	defer rows.Close()
	f.cutter = rows
	f.failure = rows.Err
	if err := f.setColumns(rows.Names(), ','); err != nil {
		return err
	}
	read()
	return nil
}
