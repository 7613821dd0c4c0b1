package replay

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/suggest"
)

// Bounds says which records of a cube's topics to read. The zero value takes all that they hold at the start.
type Bounds struct {
	// Since and Until are Kafka timestamps, written as records write times, or empty.
	// Since leaves the topics of dimensions whole, because edges need members of any age.
	Since, Until string
	// Offsets override the times. Of several for one partition, the last holds.
	Offsets []Offsets
}

// Offsets bounds one partition, or each of a topic.
type Offsets struct {
	Topic     string
	Partition *int32
	// From is the first offset to read, and Until the first not to. Nil leaves that side as it is.
	From, Until *int64
}

// parseTimes reads the two ends of a time range. An empty text leaves its end open.
func parseTimes(sinceText, untilText string, zone *time.Location) (since, until graphoid.Instant, err error) {
	ends := [2]graphoid.Instant{graphoid.NoTime, graphoid.Forever}
	for i, text := range []string{sinceText, untilText} {
		if text == "" {
			continue
		}
		if ends[i], err = graphoid.ParseInstant([]byte(text), zone); err != nil {
			return since, until, fmt.Errorf("%s is %q: %w", [...]string{"--since", "--until"}[i], text, err)
		}
	}
	if ends[0].Compare(ends[1]) >= 0 {
		err = fmt.Errorf("--since %s is not before --until %s, so nothing lies between them", sinceText, untilText)
	}
	return ends[0], ends[1], err
}

func orZero(t graphoid.Instant) time.Time {
	if t == graphoid.NoTime || t == graphoid.Forever {
		return time.Time{}
	}
	return t.In(time.UTC)
}

// resolve asks Kafka for the spans of each source, by its index, and warns of those that retention has shortened.
func (b Bounds) resolve(
	ctx context.Context, cube *config.Cube, log *slog.Logger,
) (spans map[int]map[int32]ingest.Span, warnings []string, err error) {
	since, until, err := parseTimes(b.Since, b.Until, cube.Schema.Zone)
	if err != nil {
		return nil, nil, err
	}
	topics := topicsOf(cube)
	for _, offsets := range b.Offsets {
		if !slices.Contains(topics, offsets.Topic) {
			return nil, nil, fmt.Errorf("the cube reads no topic %q; %s",
				offsets.Topic, suggest.Remedy(offsets.Topic, "topics", topics))
		}
	}
	client := ingest.NewClient(cube.Kafka, log)
	defer client.Close()
	spans = map[int]map[int32]ingest.Span{}
	for i, entry := range cube.Sources {
		if !source.IsBrokered(entry) {
			continue
		}
		from := since
		if cube.Schema.Dimension(entry.Into) != nil {
			from = graphoid.NoTime
		}
		if spans[i], err = client.Spans(ctx, entry.Topic, orZero(from), orZero(until)); err != nil {
			return nil, nil, err
		}
		held, err := client.Spans(ctx, entry.Topic, time.Time{}, time.Time{})
		if err != nil {
			return nil, nil, err
		}
		asked, err := b.applyOffsets(entry.Topic, spans[i], held)
		if err != nil {
			return nil, nil, err
		}
		for _, id := range slices.Sorted(maps.Keys(spans[i])) {
			start := held[id].From
			if start > 0 && spans[i][id].From == start && !asked[id] {
				warnings = append(
					warnings,
					fmt.Sprintf("Kafka no longer holds %s partition %d before offset %d, so any records there are missing",
						entry.Topic, id, start),
				)
			}
		}
	}
	return spans, warnings, nil
}

func topicsOf(cube *config.Cube) (topics []string) {
	for _, entry := range cube.Sources {
		if source.IsBrokered(entry) && !slices.Contains(topics, entry.Topic) {
			topics = append(topics, entry.Topic)
		}
	}
	return topics
}

// typesOf names the edge types and dimensions that have a source.
func typesOf(cube *config.Cube) (types []string) {
	for _, entry := range cube.Sources {
		if !slices.Contains(types, entry.Into) {
			types = append(types, entry.Into)
		}
	}
	return types
}

// applyOffsets returns the partitions whose start was named. An offset past a partition's end means that end.
func (b Bounds) applyOffsets(topic string, spans, held map[int32]ingest.Span) (asked map[int32]bool, err error) {
	asked = map[int32]bool{}
	for _, offsets := range b.Offsets {
		if offsets.Topic != topic {
			continue
		}
		ids := slices.Sorted(maps.Keys(spans))
		if offsets.Partition != nil {
			if !slices.Contains(ids, *offsets.Partition) {
				return nil, fmt.Errorf("%s has no partition %d; use 0 to %d", topic, *offsets.Partition, len(ids)-1)
			}
			ids = []int32{*offsets.Partition}
		}
		for _, id := range ids {
			span := spans[id]
			if offsets.From != nil {
				span.From, asked[id] = min(*offsets.From, held[id].Until), true
			}
			if offsets.Until != nil {
				span.Until = min(*offsets.Until, held[id].Until)
			}
			spans[id] = span
		}
	}
	for _, id := range slices.Sorted(maps.Keys(spans)) {
		span := spans[id]
		if span.From < held[id].From {
			return nil, fmt.Errorf("%s partition %d no longer holds offset %d; start at %d or later",
				topic, id, span.From, held[id].From)
		}
		spans[id] = ingest.Span{From: span.From, Until: max(span.From, span.Until)}
	}
	return asked, nil
}
