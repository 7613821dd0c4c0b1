package file

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/parquet"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/ingest/internal/xlsx"
)

// eachFile opens the request's files in turn, each at its first record.
func (r *request) eachFile(use func(*recordFile) error) error {
	if r.input != nil {
		failure := func() error { return r.input.Err }
		return use(&recordFile{request: r, name: r.name, cutter: jsonLines{r.input}, failure: failure})
	}
	if r.copy != nil {
		return r.withSurveyed(foundFile{name: r.name, copy: r.copy}, use)
	}
	files, err := findFiles(r.name, r.path)
	for _, file := range files {
		if err = r.withSurveyed(file, use); err != nil {
			break
		}
	}
	return err
}

func (r *request) withSurveyed(file foundFile, use func(*recordFile) error) error {
	var found *findings
	err := r.withFile(file, func(f *recordFile) error {
		if !f.needsSurvey() {
			return use(f)
		}
		surveyed, err := f.survey()
		found = &surveyed
		return err
	})
	if err != nil || found == nil {
		return err
	}
	return r.withFile(file, func(f *recordFile) error {
		f.adopt(*found)
		return use(f)
	})
}

func (r *request) withFile(file foundFile, use func(*recordFile) error) error {
	var used error
	f := &recordFile{request: r, name: file.name}
	read := func() { used = use(f) }
	err := file.withContent(func(content *io.SectionReader) error {
		start := make([]byte, 4)
		_, _ = content.ReadAt(start, 0) // A fault shows again when the rest is read.
		switch {
		case string(start) == "PK\x03\x04":
			return f.openArchive(content, read)
		case content.Size() == 0:
			f.warnings = []string{file.name + " is empty; export it again if it should have records"}
		case r.Sheet != "":
			return errors.New("it is no xlsx workbook; leave out sheet")
		case string(start) == "PAR1" && (parquet.HasFooter(content) || extensionOf(file.path) == ".parquet"):
			return f.openParquet(content, read)
		}
		return stream.WithUnpacked(content, func(input io.Reader) error {
			return f.openText(stream.NewWindow(input), extensionOf(file.path), read)
		})
	})
	if err != nil {
		return fileError(file.name, err)
	}
	return used
}

// extensionOf gives a file's extension, without that of its compression.
func extensionOf(path string) string {
	extension := filepath.Ext(strings.ToLower(path))
	if slices.Contains([]string{".gz", ".gzip", ".zst", ".zstd", ".bz2"}, extension) {
		return extensionOf(path[:len(path)-len(extension)])
	}
	return extension
}

// openText tells JSON from a table by the extension, or else by the content.
func (f *recordFile) openText(w *stream.Window, extension string, read func()) (err error) {
	w, f.transcoded, err = stream.AsText(w, f.request.Encoding)
	f.failure = func() error { return w.Err }
	if err == nil {
		err = f.chooseCutter(w, extension)
	}
	err = cmp.Or(w.Err, err)
	if err == nil {
		read()
	}
	return err
}

func (f *recordFile) chooseCutter(w *stream.Window, extension string) error {
	f.cutter = jsonCutter(w, extension)
	r := f.request
	switch {
	case f.cutter != nil && len(r.columns) > 0:
		return errors.New("it is JSON, whose records name their own fields; leave out columns")
	case f.cutter != nil && r.Separator+r.Decimal != "":
		return errors.New("it is JSON, and separator and decimal are for tables; leave them out")
	case f.cutter != nil:
		return nil
	}
	t, heading, err := tabular.OpenCSV(w, f.request.table(), extension)
	if err != nil {
		return err
	}
	f.cutter = t
	f.setHeading(heading)
	return f.setColumns(t.Columns, t.Separator)
}

func (f *recordFile) setHeading(h tabular.Heading) {
	f.heading = h
	if h.Rows != nil {
		f.warnings = h.Warnings(f.name)
	}
}

// setColumns finds each wanted field's column: the one of that very name, or else the one whose name is like it.
func (f *recordFile) setColumns(columns []string, separator byte) error {
	paths := f.request.paths
	f.tabular = true
	f.columns = columns
	f.separator = separator
	for _, path := range paths {
		var found []int
		exact := slices.Contains(columns, path)
		for column, name := range columns {
			similar := !exact && tabular.SameName(name, path) && !slices.Contains(paths, name)
			if name == path || similar {
				found = append(found, column)
			}
		}
		switch {
		case len(found) > 1 && exact:
			return fmt.Errorf("two of its columns are named %q; rename one", path)
		case len(found) > 1:
			return fmt.Errorf("its columns %q and %q could both be %q; name one under fields",
				columns[found[0]], columns[found[1]], path)
		case len(found) == 0:
			found = []int{-1}
		}
		f.columnOf = append(f.columnOf, found[0])
	}
	mark := notation.MarkAssumed
	if separator == ';' {
		mark = notation.MarkOpen
	}
	f.adopt(findings{mark: cmp.Or(spec.MarkOf(f.request.FileOptions), mark), order: notation.OrderOpen})
	return nil
}

// checkColumns reports a checked field that a table lacks.
func (f *recordFile) checkColumns() error {
	paths := f.request.paths
	for _, slot := range f.request.checked {
		if len(f.columns) > 0 && f.columnOf[slot] < 0 {
			return fmt.Errorf("%s has no column %q; %s", f.name, paths[slot], fieldRemedy(paths[slot], f.columns, paths))
		}
	}
	return nil
}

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
