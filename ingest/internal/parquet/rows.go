package parquet

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

const (
	// maxPageBytes bounds what is unpacked at a time: a page and a dictionary of each column.
	maxPageBytes = 1 << 30
	rowsAtOnce   = 256
)

// HasFooter reports whether a file ends as Parquet does.
func HasFooter(content *io.SectionReader) bool {
	end := make([]byte, 4)
	_, err := content.ReadAt(end, content.Size()-4)
	return err == nil && string(end) == "PAR1"
}

// Rows reads a Parquet file as a table with a column for each leaf of its schema.
type Rows struct {
	content *io.SectionReader
	file    *parquet.File
	columns []leafColumn
	// group is the next row group, and rows reads the one before it.
	group   int
	rows    parquet.Rows
	buffer  []parquet.Row
	waiting []parquet.Row
	number  int
	builder tabular.Builder
	scratch []byte
	err     error
}

type leafColumn struct {
	name   string
	list   bool
	kind   tabular.CellKind
	append appender
}

// Open reads a file's schema. Close the rows afterwards.
func Open(content *io.SectionReader) (*Rows, error) {
	p := &Rows{content: content, buffer: make([]parquet.Row, rowsAtOnce)}
	p.guard(p.open)
	return p, p.err
}

// Names gives the name of each column.
func (p *Rows) Names() (names []string) {
	for _, column := range p.columns {
		names = append(names, column.name)
	}
	return names
}

// Err says why the rows ended, if not for the file's end.
func (p *Rows) Err() error { return p.err }

var errLargePages = fmt.Errorf("its pages take over %d MiB at a time, which is the limit; "+
	"write it with smaller row groups", maxPageBytes>>20)

// guard keeps a step's error. The library panics on some damage.
func (p *Rows) guard(step func() error) {
	damaged := func(cause string) {
		p.err = fmt.Errorf("it is damaged or cut short, or a kind of Parquet that cannot be read (%.200s); "+
			"copy or export it again", cause)
	}
	defer func() {
		cause := recover()
		if cause != nil {
			damaged(fmt.Sprint(cause))
		}
	}()
	p.err = step()
	if p.err != nil && !errors.Is(p.err, errLargePages) {
		damaged(p.err.Error())
	}
}

func (p *Rows) open() (err error) {
	options := []parquet.FileOption{parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)}
	p.file, err = parquet.OpenFile(p.content, p.content.Size(), options...)
	if err != nil {
		return err
	}
	for _, column := range p.file.Root().Columns() {
		p.addLeaves(column, column.Name())
	}
	if len(p.columns) == 0 {
		return errors.New("it has no columns")
	}
	return nil
}

// addLeaves names leaves as paths into JSON are written: from.number, or participants[].number.
func (p *Rows) addLeaves(column *parquet.Column, name string) {
	if column.Repeated() {
		name += "[]"
	}
	inner := column.Columns()
	wrapperNames := []string{"list", "bag", "array", "key_value"}
	wrapsList := len(inner) == 1 && inner[0].Repeated() && slices.Contains(wrapperNames, inner[0].Name())
	switch {
	case column.Leaf():
		leaf := leafColumn{name: strings.TrimRight(name, "[]"), list: column.MaxRepetitionLevel() > 0}
		if !leaf.list {
			leaf.name = name
		}
		leaf.append, leaf.kind = spellingOf(column.Type())
		p.columns = append(p.columns, leaf)
	case wrapsList && len(inner[0].Columns()) == 1 && inner[0].Name() != "array":
		p.addLeaves(inner[0].Columns()[0], name+"[]")
	case wrapsList:
		p.addLeaves(inner[0], name)
	default:
		for _, field := range inner {
			p.addLeaves(field, name+"."+field.Name())
		}
	}
}

// Close frees the row group in hand.
func (p *Rows) Close() {
	if p.rows != nil {
		_ = p.rows.Close() // Nothing was written.
		p.rows = nil
	}
}

func (p *Rows) fill() error {
	for len(p.waiting) == 0 {
		if p.rows == nil {
			if p.group == len(p.file.RowGroups()) {
				return nil
			}
			if err := p.checkPages(&p.file.Metadata().RowGroups[p.group]); err != nil {
				return err
			}
			p.rows = p.file.RowGroups()[p.group].Rows()
			p.group++
		}
		n, err := p.rows.ReadRows(p.buffer)
		p.waiting = p.buffer[:n]
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return err
		case n == 0:
			p.Close()
		}
	}
	return nil
}

// checkPages reads a row group's page headers, since the library allocates whatever they declare.
func (p *Rows) checkPages(group *format.RowGroup) error {
	const valueBytes = 8
	var protocol thrift.CompactProtocol
	buffered := bufio.NewReaderSize(nil, 512)
	total := int64(0)
	for i := range group.Columns {
		chunk := &group.Columns[i].MetaData
		at := chunk.DataPageOffset
		largest := int64(0)
		values := int64(0)
		if chunk.DictionaryPageOffset != 0 {
			at = chunk.DictionaryPageOffset
		}
		for end := at + chunk.TotalCompressedSize; at < end; {
			var header format.PageHeader
			section := io.NewSectionReader(p.content, at, end-at)
			buffered.Reset(section)
			if err := thrift.NewDecoder(protocol.NewReader(buffered)).Decode(&header); err != nil {
				return err
			}
			read, _ := section.Seek(0, io.SeekCurrent) // It fails only on a wrong argument.
			at += read - int64(buffered.Buffered()) + int64(header.CompressedPageSize)
			if header.CompressedPageSize < 0 || at > min(end, p.content.Size()) {
				return errors.New("a page runs past its column")
			}
			count := int64(header.DataPageHeader.V.NumValues) + int64(header.DataPageHeaderV2.V.NumValues)
			entries := max(count, int64(header.DictionaryPageHeader.V.NumValues))
			size := max(int64(header.UncompressedPageSize), valueBytes*entries)
			values += count
			if header.Type == format.DictionaryPage {
				total += size
			} else {
				largest = max(largest, size)
			}
		}
		total += largest
		if total > maxPageBytes {
			return errLargePages
		}
		if values < group.NumRows {
			return errors.New("a column has fewer values than its row group has rows")
		}
	}
	return nil
}

// Next reads the next row, and reports false at the end or after an error.
func (p *Rows) Next(record *tabular.Record) bool {
	if len(p.waiting) == 0 && p.err == nil {
		p.guard(p.fill)
	}
	if len(p.waiting) == 0 || p.err != nil {
		return false
	}
	p.number++
	p.builder.Reset()
	for index, values := range p.waiting[0].Range {
		if index == len(p.builder.Kinds) && index < len(p.columns) && len(values) > 0 {
			p.addCell(&p.columns[index], values)
		}
	}
	p.waiting = p.waiting[1:]
	p.builder.Finish(record, p.number)
	if len(record.Cells) != len(p.columns) {
		record.Fault = errors.New("the row lacks some of its columns, so the file is damaged; copy or export it again")
	}
	return true
}

func (p *Rows) addCell(column *leafColumn, values []parquet.Value) {
	if !column.list {
		p.scratch = p.scratch[:0]
		if !values[0].IsNull() {
			p.scratch = column.append(p.scratch, values[0])
		}
		p.builder.Add(p.scratch, column.kind)
		return
	}
	var item []byte
	json := append(p.scratch[:0], '[')
	for _, v := range values {
		if !v.IsNull() && len(json) <= scan.MaxRecordBytes {
			item = column.append(item[:0], v)
			json = append(transcode.AppendText(json, item), ',')
		}
	}
	p.scratch = transcode.Close(json, ']')
	p.builder.Add(p.scratch, tabular.ListCell)
}
