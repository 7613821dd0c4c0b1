package ingest

import (
	"errors"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/file"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/profile"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// The released types are defined in this package, as an alias would hide their fields from the documentation and
// count as a change of the API. These functions convert them to and from their twins in the internal packages.

// convertSlice keeps nil as nil.
func convertSlice[From, To any](from []From, convert func(From) To) []To {
	if from == nil {
		return nil
	}
	to := make([]To, len(from))
	for i, value := range from {
		to[i] = convert(value)
	}
	return to
}

// convertMap keeps nil as nil.
func convertMap[From, To any](from map[int32]From, convert func(From) To) map[int32]To {
	if from == nil {
		return nil
	}
	to := make(map[int32]To, len(from))
	for partition, value := range from {
		to[partition] = convert(value)
	}
	return to
}

func (s Source) inner() spec.Source {
	known := convertSlice(s.Known, func(w Where) spec.Where { return spec.Where(w) })
	return spec.Source{
		Into: s.Into, File: s.File, Topic: s.Topic, Name: s.Name,
		Fields: s.Fields, Columns: s.Columns, TimeFormat: s.TimeFormat,
		Filter:       spec.Filter{Where: spec.Where(s.Where), Known: known},
		TopicOptions: s.TopicOptions.inner(),
		FileOptions:  spec.FileOptions(s.FileOptions),
	}
}

func publicSource(s spec.Source) Source {
	known := convertSlice(s.Known, func(w spec.Where) Where { return Where(w) })
	return Source{
		Into: s.Into, File: s.File, Topic: s.Topic, Name: s.Name,
		Fields: s.Fields, Columns: s.Columns, TimeFormat: s.TimeFormat,
		Filter: Filter{Where: Where(s.Where), Known: known},
		TopicOptions: TopicOptions{
			Envelope: Envelope(s.Envelope), Schema: s.Schema, KeySchema: s.KeySchema,
			Registry: (*SchemaRegistry)(s.Registry),
		},
		FileOptions: FileOptions(s.FileOptions),
	}
}

func (o TopicOptions) inner() spec.TopicOptions {
	return spec.TopicOptions{
		Envelope: spec.Envelope(o.Envelope), Schema: o.Schema, KeySchema: o.KeySchema,
		Registry: (*spec.SchemaRegistry)(o.Registry),
	}
}

func (o MessageOptions) inner() file.MessageOptions {
	return file.MessageOptions{
		KeyField: o.KeyField, Columns: o.Columns, Lists: o.Lists, FileOptions: spec.FileOptions(o.FileOptions),
		Readers: convertSlice(o.Readers, Source.inner), Schema: o.Schema,
	}
}

func (k Kafka) inner() kafkaconn.Kafka {
	return kafkaconn.Kafka{
		Brokers: k.Brokers, IdleAfter: k.IdleAfter, TLS: k.TLS, SASL: (*kafkaconn.SASL)(k.SASL), Group: k.Group,
	}
}

// publicChunk shares the chunk's records, and copies none.
func publicChunk(c *decode.Chunk) *Chunk {
	if c == nil {
		return nil
	}
	return &Chunk{
		Partition: c.Partition, Next: c.Next, TopicID: c.TopicID, LeaderEpoch: c.LeaderEpoch, End: c.End, Idle: c.Idle,
		Edges: c.Edges, Keys: c.Keys, Members: c.Members, Rejects: c.Rejects,
		Missing: c.Missing, Compacted: c.Compacted, Erased: c.Erased, originals: c.Originals, sieve: c.Sieve,
	}
}

func emitChunks(emit func(*Chunk) error) func(*decode.Chunk) error {
	return func(chunk *decode.Chunk) error { return emit(publicChunk(chunk)) }
}

func emitMessages(emit func([]Message, []graphoid.Reject) error) func([]spec.Message, []graphoid.Reject) error {
	return func(inner []spec.Message, rejects []graphoid.Reject) error {
		if inner == nil {
			return emit(nil, rejects)
		}
		messages := make([]Message, len(inner))
		for i, message := range inner {
			messages[i] = Message(message)
		}
		return emit(messages, rejects)
	}
}

func publicSample(s *profile.Sample) *Sample {
	fields := convertSlice(s.Fields, func(f *profile.SampleField) *SampleField { return (*SampleField)(f) })
	return &Sample{Source: publicSource(s.Source), Fields: fields, Records: s.Records, Table: s.Table}
}

func (t TopicSample) inner() profile.TopicSample {
	return profile.TopicSample{Objects: t.Objects, Rejects: t.Rejects, Envelope: spec.Envelope(t.Envelope)}
}

func publicTopicSample(t profile.TopicSample) TopicSample {
	return TopicSample{Objects: t.Objects, Rejects: t.Rejects, Envelope: Envelope(t.Envelope)}
}

func (p Position) inner() kafkaconn.Position { return kafkaconn.Position(p) }

func (s Span) inner() kafkaconn.Span { return kafkaconn.Span(s) }

func (g Gap) inner() kafkaconn.Gap {
	return kafkaconn.Gap{
		Partition: g.Partition, Cause: kafkaconn.GapCause(g.Cause), Next: g.Next, Kept: g.Kept,
		Held: g.Held.inner(), TopicID: g.TopicID,
	}
}

func publicGap(g kafkaconn.Gap) Gap {
	return Gap{
		Partition: g.Partition, Cause: GapCause(g.Cause), Next: g.Next, Kept: g.Kept,
		Held: Span(g.Held), TopicID: g.TopicID,
	}
}

// publicError makes a gap in err show as a [GapError], with the same text. Any other error stays as it is.
func publicError(err error) error {
	found, ok := errors.AsType[*kafkaconn.GapError](err)
	if !ok {
		return err
	}
	gap := &GapError{Topic: found.Topic, Gaps: convertSlice(found.Gaps, publicGap)}
	if err.Error() == found.Error() {
		return gap
	}
	return &wrappedGapError{err, gap}
}

// wrappedGapError is an error that says more than the gap that it wraps.
type wrappedGapError struct {
	whole error
	gap   *GapError
}

func (e *wrappedGapError) Error() string { return e.whole.Error() }

func (e *wrappedGapError) Unwrap() []error { return []error{e.gap, e.whole} }
