package backup

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/graphcube/graphcube/internal/store/checkpoint"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/erasure"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Check reads a backup to its end, and fails unless it is whole. It tells progress the share that it has read.
func Check(ctx context.Context, from io.Reader, progress func(float64)) (Header, error) {
	return read(ctx, from, progress, func(_, _ []byte) error { return nil })
}

// Carried is what a store knows that its sources do not, and a store that is built anew from them must be told.
type Carried struct {
	Definitions []checkpoint.Definition
	Erased      erasure.Digests
}

// CarriedIn returns that of a backup.
func CarriedIn(ctx context.Context, backup io.Reader, progress func(float64)) (Carried, error) {
	carried := Carried{Erased: erasure.Digests{}}
	_, err := read(ctx, backup, progress, func(key, value []byte) error {
		switch key[0] {
		case codec.DefinitionKind:
			return json.Unmarshal(value, &carried.Definitions)
		case codec.ErasedKind:
			carried.Erased[string(key)] = bytes.Clone(value)
		}
		return nil
	})
	return carried, err
}

// read yields only what has passed its checksum. The receiver owns it.
func read(
	ctx context.Context, from io.Reader, progress func(float64), yield func(key, value []byte) error,
) (header Header, err error) {
	frames := frameReader{from: from}
	if err := frames.start(); err != nil {
		return header, err
	}
	content, err := frames.next()
	if err != nil {
		return header, err
	}
	if err := json.Unmarshal(content, &header); err != nil {
		return header, frames.damaged()
	}
	if !kv.Reads(header.Format) {
		return header, fmt.Errorf(
			"the backup holds a store of format %d, and this graphcube reads format %d; use the release that wrote it, or a later one",
			header.Format,
			kv.FormatVersion,
		)
	}
	for done := 0; ctx.Err() == nil; {
		if content, err = frames.next(); err != nil {
			return header, err
		}
		if len(content) == 0 {
			return header, frames.finish()
		}
		r := codec.Reader{Data: content}
		for len(r.Data) > 0 {
			key := r.Text()
			value := r.Text()
			// Only an increment deletes keys.
			if !codec.WellFormed(key) || len(value) == 0 && header.Keys == 0 {
				return header, frames.damaged()
			}
			if err := yield(key, value); err != nil {
				return header, err
			}
		}
		done += len(content)
		progress(min(float64(done)/float64(max(header.Bytes, 1)), 1))
	}
	return header, context.Cause(ctx)
}
