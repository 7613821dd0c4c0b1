package ingest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/suggest"
)

// ReadFile emits the records of a file after the first skip. The last chunk is Idle,
// even if the file is empty. If a declared field is in no record, an error comes in its stead.
func ReadFile(ctx context.Context, source Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	skip int64, emit func(*Chunk) error,
) error {
	return withSourceFile(source, schema, dict, func(f *sourceFile) error {
		var count int64
		send := func(last bool) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			chunk := f.decoder.chunk.cut()
			chunk.Next, chunk.End, chunk.Idle = count, -1, last
			if last {
				chunk.End = count
			}
			return emit(chunk)
		}
		for ; count < skip && ctx.Err() == nil && f.next(); count++ {
			f.glance()
		}
		for count >= skip && f.next() {
			count++
			if f.decode() {
				if err := send(false); err != nil {
					return err
				}
			}
		}
		if count < skip && ctx.Err() == nil && f.err() == nil {
			return fmt.Errorf("%s has %d records, though %d were read from it before; it has changed, so read it from its start",
				f.name, count, skip)
		}
		if err := f.finish(); err != nil && ctx.Err() == nil {
			return err
		}
		return send(true)
	})
}

// CheckFile reports what would make [ReadFile] fail for the file as a whole.
// It reads only until it has seen every declared field.
func CheckFile(source Source, schema *graphoid.Schema) error {
	return withSourceFile(source, schema, nil, func(f *sourceFile) error {
		for len(f.seen.unseen) > 0 && f.next() {
			f.glance()
		}
		return f.finish()
	})
}

// sourceFile is a file read for a dimension or an edge type.
type sourceFile struct {
	*recordFile
	decoder *decoder
	seen    presence
	// The rest serves to word the error for a missing field.
	present      map[string]bool
	sampledBytes int
	firstFault   *graphoid.Reject
}

func withSourceFile(source Source, schema *graphoid.Schema, dict *graphoid.Dictionary, use func(*sourceFile) error) error {
	m, err := newMapping(source, schema)
	if err != nil {
		return err
	}
	file, err := os.Open(source.File)
	if err != nil {
		return fileError(m.source.Name, err)
	}
	defer func() { _ = file.Close() }()
	records, err := newRecordFile(newWindow(file), m.source.Name, source.File, source.Columns, m.paths)
	if err != nil {
		return err
	}
	f := &sourceFile{recordFile: records, decoder: newDecoder(m, dict), seen: m.newPresence(), present: map[string]bool{}}
	if f.table != nil && len(f.table.columns) > 0 {
		f.seen.unseen = slices.DeleteFunc(f.seen.unseen, func(wanted field) bool { return f.columnOf[wanted.slot] >= 0 })
		if err := f.missingError(f.table.columns); err != nil {
			return err
		}
	}
	return use(f)
}

// decode adds the current record to the chunk, and reports whether that is full.
func (f *sourceFile) decode() bool {
	d := f.decoder
	err := f.scan(&d.jsonScanner)
	f.note(err)
	switch {
	case err != nil:
	case d.edge != nil:
		err = d.add(nil)
	default:
		err = d.add(f.json(&d.jsonScanner, nil))
	}
	if err != nil {
		d.chunk.rejects = append(d.chunk.rejects, f.reject(err))
	}
	return d.chunk.count(len(f.record.bytes))
}

// glance looks at the current record only for the fields that it has.
func (f *sourceFile) glance() {
	if len(f.seen.unseen) > 0 {
		f.note(f.scan(&f.decoder.jsonScanner))
	}
}

func (f *sourceFile) note(scanErr error) {
	const maxSampledBytes = 256 << 10
	switch {
	case len(f.seen.unseen) == 0:
	case scanErr == nil:
		if f.seen.note(f.decoder.values); len(f.seen.unseen) > 0 && f.sampledBytes < maxSampledBytes {
			f.sampledBytes += len(f.record.bytes)
			gatherPaths(f.present, "", f.record.bytes)
		}
	case f.firstFault == nil:
		reject := f.reject(scanErr)
		f.firstFault = &reject
	}
}

func gatherPaths(paths map[string]bool, prefix string, object []byte) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(object, &fields) != nil {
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
	case f.seen.anyRecord:
		return f.missingError(slices.Sorted(maps.Keys(f.present)))
	case f.firstFault != nil:
		return fmt.Errorf("no record of %s can be read; the first is at %s: %s", f.name, f.firstFault.Place, f.firstFault.Cause)
	}
	return nil
}

func (f *sourceFile) missingError(present []string) error {
	var errs []error
	for _, wanted := range f.seen.unseen {
		remedy := fmt.Sprintf("%s (name the field with fields: {%s: FIELD})", fieldRemedy(wanted.path, present, f.decoder.paths), wanted.name)
		if wanted.path == timestampField {
			remedy = fmt.Sprintf("only Kafka records have a time of their own, so name a field with fields: {%s: FIELD}", wanted.name)
		}
		errs = append(errs, fmt.Errorf("%s: no record has the field %q, which %s declares; %s",
			f.name, wanted.path, f.decoder.source.Into, remedy))
	}
	return errors.Join(errs...)
}

// fieldRemedy names the field that a path most likely means, among those not taken. Or else it lists them all.
func fieldRemedy(path string, present, taken []string) string {
	free := slices.DeleteFunc(slices.Clone(present), func(name string) bool { return slices.Contains(taken, name) })
	nearest := suggest.Nearest(path, free)
	if nested := slices.IndexFunc(free, func(name string) bool { return strings.HasSuffix(name, "."+path) }); nested >= 0 {
		nearest = free[nested]
	}
	if nearest != "" {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	shown := make([]string, len(present))
	for i, name := range present {
		shown[i] = quoted([]byte(name))
	}
	return suggest.Remedy("", "fields", shown)
}
