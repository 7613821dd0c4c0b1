package file

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/internal/suggest"
)

// ReadFile emits the records of a source's files after the first skip, and ends with an idle chunk.
func ReadFile(ctx context.Context, source spec.Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	skip int64, emit func(*decode.Chunk) error,
) error {
	m, err := spec.NewMapping(source, schema)
	if err != nil {
		return err
	}
	var count int64
	d := decode.New(m, dict)
	send := func(last bool) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		release := d.Lease()
		defer release()
		chunk := d.Cut()
		chunk.Next = count
		chunk.End = -1
		chunk.Idle = last
		if last {
			chunk.End = count
		}
		return emit(chunk)
	}
	err = eachSourceFile(ctx, d, func(f *sourceFile) error {
		for ; count < skip && ctx.Err() == nil && f.next(); count++ {
			f.noteFields()
		}
		for count >= skip && f.next() {
			count++
			full := f.decode()
			if !full {
				continue
			}
			if err := send(false); err != nil {
				return err
			}
		}
		return cmp.Or(ctx.Err(), f.finish())
	})
	switch {
	case err != nil:
		return err
	case count < skip:
		return fmt.Errorf("%s has %d records, though %d were read from it before; it has changed, so read it from its start",
			m.Source.Name, count, skip)
	}
	return send(true)
}

// CheckFile reads only far enough to find a file's faults as a whole, and its warnings.
func CheckFile(source spec.Source, schema *graphoid.Schema) (warnings []string, err error) {
	m, err := spec.NewMapping(source, schema)
	if err != nil {
		return nil, err
	}
	err = eachSourceFile(context.Background(), decode.New(m, nil), func(f *sourceFile) error {
		for len(f.seen.Unseen) > 0 && f.next() {
			f.noteFields()
		}
		warnings = append(warnings, f.warnings...)
		return f.finish()
	})
	return warnings, err
}

// sourceFile is a file read for a dimension or an edge type.
type sourceFile struct {
	*recordFile
	decoder *decode.Decoder
	seen    spec.Presence
	// The rest serves to word the error for a missing field.
	present      map[string]bool
	sampledBytes int
	firstFault   *graphoid.Reject
}

func eachSourceFile(ctx context.Context, d *decode.Decoder, use func(*sourceFile) error) error {
	return newRequest(d.Mapping).eachPart(ctx, func(records *recordFile) error {
		f := &sourceFile{recordFile: records, decoder: d, seen: d.NewPresence(), present: map[string]bool{}}
		if len(f.columns) > 0 {
			hasColumn := func(wanted spec.Field) bool { return f.columnOf[wanted.Slot] >= 0 }
			f.seen.Unseen = slices.DeleteFunc(f.seen.Unseen, hasColumn)
			if err := f.missingError(f.columns); err != nil {
				return err
			}
		}
		return use(f)
	})
}

// decode adds the current record to the chunk, and reports whether that is full.
func (f *sourceFile) decode() bool {
	if err := f.add(); err != nil {
		f.decoder.SetAside(f.reject(err))
	} else {
		f.decoder.KeepRow(f.name, f.header, f.record.Line, f.record.Bytes)
	}
	return f.decoder.Count(len(f.record.Bytes))
}

func (f *sourceFile) add() error {
	d := f.decoder
	err := f.scan(&d.Scanner)
	f.note(err)
	switch {
	case err != nil && d.Where != nil && errors.As(err, new(spellingError)):
		// How another source's row spells a value is no concern of this one.
		if mine, err := d.Takes(spec.WaiveNone); !mine {
			return err
		}
	case err != nil:
	case d.Edge != nil:
		err = d.Add(nil)
	default:
		err = d.Add(f.json(&d.Scanner, true))
	}
	return err
}

// noteFields looks at the current record only for the fields that it has.
func (f *sourceFile) noteFields() {
	if len(f.seen.Unseen) > 0 {
		f.note(f.scan(&f.decoder.Scanner))
	}
}

func (f *sourceFile) note(scanErr error) {
	const maxSampledBytes = 256 << 10
	switch {
	case len(f.seen.Unseen) == 0:
	case scanErr == nil:
		f.seen.Note(f.decoder.Values)
		if len(f.seen.Unseen) > 0 && f.sampledBytes < maxSampledBytes {
			f.sampledBytes += len(f.record.Bytes)
			gatherPaths(f.present, "", f.record.Bytes)
		}
	case f.firstFault == nil:
		reject := f.reject(scanErr)
		f.firstFault = &reject
	}
}

func gatherPaths(paths map[string]bool, prefix string, object []byte) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(object, &fields); err != nil {
		return
	}
	for name, inner := range fields {
		if inner[0] == '{' {
			gatherPaths(paths, prefix+name+".", inner)
		} else {
			paths[prefix+name] = true
		}
	}
}

// finish reports what is wrong with the file as a whole.
func (f *sourceFile) finish() error {
	switch {
	case f.err() != nil:
		return f.err()
	case f.seen.AnyRecord:
		return f.missingError(slices.Sorted(maps.Keys(f.present)))
	case f.firstFault != nil:
		return fmt.Errorf("no record of %s can be read; the first is at %s: %s", f.name, f.firstFault.Place,
			f.firstFault.Cause)
	}
	return nil
}

func (f *sourceFile) missingError(present []string) error {
	var errs []error
	for _, wanted := range f.seen.Unseen {
		remedy := fieldRemedy(wanted.Path, present, f.decoder.Paths)
		remedy += fmt.Sprintf(" (name the field with fields: {%s: FIELD})", wanted.Name)
		if wanted.Path == spec.TimestampField {
			remedy = fmt.Sprintf("only Kafka records have a time of their own, so name a field with fields: {%s: FIELD}",
				wanted.Name)
		}
		tooFewColumns := len(f.columns) == 1 && len(f.decoder.Required) > 1
		if tooFewColumns && strings.Contains(tabular.FoldName(f.columns[0]), tabular.FoldName(wanted.Path)) {
			remedy = fmt.Sprintf("its header %s is read as one column, so set separator", scan.Quoted([]byte(f.columns[0])))
		}
		errs = append(errs, fmt.Errorf("%s: no record has the field %q, which %s declares; %s",
			f.name, wanted.Path, f.decoder.Source.Into, remedy))
	}
	return errors.Join(errs...)
}

// fieldRemedy names the field that a path most likely means, among those not taken. Or else it lists them all.
func fieldRemedy(path string, present, taken []string) string {
	free := slices.DeleteFunc(slices.Clone(present), func(name string) bool { return slices.Contains(taken, name) })
	nearest := suggest.Nearest(path, free)
	nested := slices.IndexFunc(free, func(name string) bool { return strings.HasSuffix(name, "."+path) })
	if nested >= 0 {
		nearest = free[nested]
	}
	if nearest != "" {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	shown := make([]string, len(present))
	for i, name := range present {
		shown[i] = scan.Quoted([]byte(name))
	}
	return suggest.Remedy("", "fields", shown)
}
