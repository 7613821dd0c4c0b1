package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/suggest"
)

// slabRows bounds the edges of one type that are sorted at a time.
const slabRows = 1 << 18

// timedMessage is a message, and the event time at which to send it.
type timedMessage struct {
	time    graphoid.Instant
	message ingest.Message
}

// track is the records of one type, in order of time.
type track struct {
	Route
	members  bool
	encoder  *ingest.Encoder
	producer *ingest.Producer
	// timestamped is set if the records carry one of their times as the Kafka timestamp.
	timestamped bool
	timestamps  timestampRules
	// runs carries messages from the reader to the player, and is closed at the end.
	runs chan []timedMessage
	// run is the one that the reader is filling.
	run []timedMessage
	// waiting is what the player has left of its run, and due is what it has yet to give to the producer.
	waiting []timedMessage
	due     []ingest.Message
}

func (s *Store) newTrack(route Route, plain bool) (*track, error) {
	cube := s.history.Cube()
	var shape ingest.Source
	for _, entry := range cube.Sources {
		if entry.Into == route.Type && (shape.Into == "" || !source.IsBrokered(shape) && source.IsBrokered(entry)) {
			shape = entry
		}
	}
	if shape.Into == "" {
		return nil, fmt.Errorf("no source goes into %q; %s",
			route.Type, suggest.Remedy(route.Type, "edge types and dimensions", typesOf(cube)))
	}
	if plain {
		shape.Fields, shape.TimeFormat, shape.Where, shape.Envelope = nil, "", nil, ""
	}
	encoder, err := ingest.NewEncoder(shape, cube.Schema, s.history.Store().Dictionary())
	return &track{
		Route:       route,
		members:     cube.Schema.Dimension(route.Type) != nil,
		encoder:     encoder,
		timestamped: writesTimestamps(shape, cube.Schema),
		runs:        make(chan []timedMessage, 32),
	}, err
}

func (t *track) add(ctx context.Context, time graphoid.Instant, message ingest.Message, err error) error {
	const runMessages = 4096
	if errors.Is(err, ingest.ErrInexactTime) {
		return fmt.Errorf("%w; use --plain to write the declared names and RFC 3339 times", err)
	}
	t.run = append(t.run, timedMessage{time, message})
	if err != nil || len(t.run) < runMessages {
		return err
	}
	return t.handOver(ctx)
}

func (t *track) handOver(ctx context.Context) error {
	select {
	case t.runs <- t.run:
		t.run = nil
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (t *track) readEdges(
	ctx context.Context, log *store.Store, edge *graphoid.EdgeType, timeline store.Timeline,
) error {
	return log.InTimeOrder(ctx, timeline, func(slab store.Slab) error {
		for _, row := range slab.Order {
			key := ""
			if slab.Keys != nil {
				key = slab.Keys[row]
			}
			message, err := t.encoder.Edge(slab.Edges, int(row), key)
			if err := t.add(ctx, slab.Edges.Columns[edge.TimeColumn()].Instants[row], message, err); err != nil {
				return err
			}
		}
		return nil
	})
}

// readMembers gives each member's versions as they were settled, so that their order among sources no longer matters.
func (t *track) readMembers(ctx context.Context, members incremental.Members) error {
	var records []graphoid.MemberRecord
	for key, versions := range members[t.Type].All() {
		for _, version := range versions {
			records = append(records, graphoid.MemberRecord{Key: key, Version: version})
		}
	}
	slices.SortFunc(records,
		func(a, b graphoid.MemberRecord) int { return cmp.Or(a.From.Compare(b.From), cmp.Compare(a.Key, b.Key)) })
	for _, record := range records {
		message, err := t.encoder.Member(record.Key, record.Version)
		if err := t.add(ctx, record.From, message, err); err != nil {
			return err
		}
	}
	return nil
}

// peek returns the next message, or nil at the end.
func (t *track) peek() *timedMessage {
	for len(t.waiting) == 0 {
		run, open := <-t.runs
		if !open {
			return nil
		}
		t.waiting = run
	}
	return &t.waiting[0]
}
