package file

import (
	"errors"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/profile"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/ingest/internal/xlsx"
)

var errSampled = errors.New("the sample is complete")

// SampleFile reads up to so many records of a source's files. A workbook gives a sample for each sheet that holds a
// table.
func SampleFile(source spec.Source, records int) ([]*profile.Sample, error) {
	s := &profile.Sampler{Sample: &profile.Sample{Source: source}}
	r := &request{
		FileOptions: source.FileOptions,
		name:        source.Name,
		path:        source.File,
		columns:     source.Columns,
		tree:        scan.NewTree(nil),
	}
	err := readSample(s, r, records)
	var samples []*profile.Sample
	if several, ok := errors.AsType[xlsx.SheetsError](err); ok {
		for _, name := range several.Names {
			source.FileOptions.Sheet = name
			sheet, err := SampleFile(source, records)
			if err != nil {
				return nil, err
			}
			samples = append(samples, sheet...)
		}
		return samples, nil
	}
	if err == nil && len(s.Source.Columns) > len(source.Columns) {
		return SampleFile(s.Source, records)
	}
	return []*profile.Sample{s.Sample}, err
}

func readSample(s *profile.Sampler, r *request, records int) error {
	var firstFault error
	scanner := scan.NewScanner(len(r.paths))
	err := r.eachFile(func(f *recordFile) error {
		s.Table = f.tabular
		if f.heading.IsRecord() {
			s.Source.Columns = plainColumns(len(f.columns))
		}
		for !s.Full(records) && f.next() {
			err := f.scan(scanner)
			switch {
			case errors.Is(err, tabular.ErrNotUTF8):
				return fmt.Errorf("%s: %w", f.place(), err)
			case err == nil && s.Records == 0 && !f.tabular && decode.IsChangeEvent(scan.TrimSpace(f.record.Bytes)):
				return fmt.Errorf("%s is a change event, which only a topic can hold; "+
					"send the file with `graphcube produce`, and use init --topic", f.place())
			case err == nil:
				sampleRecord(s, f, scanner)
			case firstFault == nil:
				firstFault = fmt.Errorf("no record of %s can be read; the first is at %s: %w", r.name, f.place(), err)
			}
		}
		if s.Full(records) {
			return errSampled
		}
		return f.err()
	})
	switch {
	case err != nil && !errors.Is(err, errSampled):
		return err
	case s.Records == 0:
		return firstFault
	}
	return nil
}

// plainColumns names the columns of an edge list.
func plainColumns(count int) []string {
	if count == 1 {
		return []string{"id"}
	}
	columns := []string{"source", "target"}
	for len(columns) < count {
		columns = append(columns, fmt.Sprint("column", len(columns)+1))
	}
	return columns
}

func sampleRecord(s *profile.Sampler, f *recordFile, scanner *scan.Scanner) {
	if !f.tabular {
		s.AddJSON(f.record.Bytes)
		return
	}
	for column, text := range f.record.Cells {
		name := f.columns[column]
		kind := f.record.Kind(column)
		if name == "" || kind == tabular.BrokenCell || slices.Index(f.columns, name) < column {
			continue
		}
		scanner.Reset()
		list, ok := scanner.ScanValue(text)
		if ok && list.Kind == scan.Array {
			s.AddValue(name, nil, true)
			for _, item := range scanner.Elements(&list) {
				s.AddValue(name, item.Text, true)
			}
		} else {
			s.AddValue(name, text, false)
		}
	}
	s.EndRecord(len(f.record.Bytes))
}
