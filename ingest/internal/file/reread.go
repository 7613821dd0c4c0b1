package file

import (
	"context"
	"errors"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

var errOneRecord = errors.New("it is not exactly one record; give one row, without the header")

// RereadRejects reads at most 4,096 bad records again, as the source and the schema are now.
// The chunk has a row for each record whose cause is nil, in order, and nothing else. It fails while the registry is away.
func RereadRejects(ctx context.Context, source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary, rejects []graphoid.Reject) (chunk *decode.Chunk, causes []error, err error) {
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
		before := d.Rows()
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
	if !f.next() {
		return errOneRecord
	}
	if f.record.Fault != nil {
		return f.record.Fault
	}
	if f.next() {
		return errOneRecord
	}
	// Looking for a second record has overwritten the cells of the first.
	start()
	f.next()
	return f.add()
}

// errPassedOver is the cause for a bad record that, read again, turns out not to be this source's.
var errPassedOver = errors.New("this source passes it over, as its where or its envelope says; drop it, or correct it")
