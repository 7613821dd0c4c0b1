package file

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

var errOneRecord = errors.New("it is not exactly one record; give one row, without the header")

var errErased = errors.New("it names a key that has been erased; drop it")

// RereadRejects reads bad records again, and gives a row or a cause for each.
func RereadRejects(ctx context.Context, source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	rejects []graphoid.Reject,
) (chunk *decode.Chunk, causes []error, err error) {
	m, err := spec.NewMapping(source, schema)
	if err != nil {
		return nil, nil, err
	}
	shared, err := decode.OpenSchemas(source.TopicOptions)
	if err != nil {
		return nil, nil, err
	}
	defer shared.Close()
	d := decode.New(m, dict).Open(ctx, shared)
	var rows *recordFile
	var cutter *tabular.CSV
	for _, reject := range rejects {
		var cause error
		before, erasedBefore := d.Rows(), d.ErasedRows()
		switch {
		case reject.Partial:
			cause = errors.New("what is kept is not one whole record; give the record with --with, or send it again")
		case reject.Header == "":
			cause = d.RereadMessage(reject)
			if errors.Is(cause, transcode.ErrAway) {
				return nil, nil, cause
			}
		default:
			if rows == nil || rows.header != reject.Header {
				if rows, cutter, err = describedFile(reject.Header, newRequest(m)); err != nil {
					return nil, nil, err
				}
			}
			cause = (&sourceFile{recordFile: rows, decoder: d}).reread(cutter, reject.Record)
		}
		if d.ErasedRows() > erasedBefore {
			cause = errErased
		}
		if cause == nil && d.Rows() == before {
			cause = errPassedOver
		}
		causes = append(causes, cause)
	}
	return d.Cut(), causes, nil
}

func (f *sourceFile) reread(cutter *tabular.CSV, row []byte) error {
	start := func() { cutter.Window = stream.WindowOn(row, 1) }
	start()
	hasFirst := f.next()
	if !hasFirst {
		return errOneRecord
	}
	if f.record.Fault != nil {
		return f.record.Fault
	}
	hasSecond := f.next()
	if hasSecond {
		return errOneRecord
	}
	// Looking for a second record has overwritten the cells of the first.
	start()
	f.next()
	return f.add()
}

// errPassedOver is the cause for a bad record that, read again, turns out not to be this source's.
var errPassedOver = errors.New("this source passes it over, as its where or its envelope says; drop it, or correct it")

// describedFile stands in for the file that a header describes, which may be gone.
func describedFile(header string, r *request) (*recordFile, *tabular.CSV, error) {
	end := strings.LastIndexByte(header, ']') + 1
	t := &tabular.CSV{Separator: header[0]}
	readable := end >= 2 && json.Unmarshal([]byte(header[1:end]), &t.Columns) == nil
	if !readable || len(t.Columns) == 0 {
		return nil, nil, fmt.Errorf("%s: the header %s that was kept with a bad record cannot be read",
			r.name, scan.Quoted([]byte(header)))
	}
	f := &recordFile{request: r, name: r.name, cutter: t}
	err := f.setColumns(t.Columns, t.Separator)
	spelling := header[end:]
	if len(spelling) == 2 {
		f.numbers.Mark = notation.DecimalMark(spelling[0])
		f.dates.Order = notation.DateOrder(spelling[1])
	}
	f.header = header
	if r.Decimal != "" {
		f.numbers.Mark = spec.MarkOf(r.FileOptions)
	}
	return f, t, err
}
