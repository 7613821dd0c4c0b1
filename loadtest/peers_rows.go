package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/graphoid"
)

// peerRow is the value of a record in a peer's result topic.
type peerRow struct{ Count, Sum, Min, Max, Avg float64 }

// peerRows are keyed by their key cells with commas between. An hour is written without its minutes.
type peerRows map[string]peerRow

const peerHourLayout, wholeHour = "2006-01-02T15", ":00:00Z"

// finalRows keeps the last committed value of each key.
func (a kafkaAdmin) finalRows(ctx context.Context, topic string) (peerRows, error) {
	ends, err := a.ends(ctx, topic)
	if err != nil {
		return nil, err
	}
	rows, unread := peerRows{}, map[int32]int64{}
	ends.Each(func(end kadm.ListedOffset) {
		if end.Offset > 0 {
			unread[end.Partition] = end.Offset
		}
	})
	if len(unread) == 0 {
		return rows, nil
	}
	return rows, a.readCommitted(ctx, topic, func(record *kgo.Record) (done bool, err error) {
		if record.Offset+1 >= unread[record.Partition] {
			delete(unread, record.Partition)
		}
		if !record.Attrs.IsControl() {
			var row peerRow
			if err := json.Unmarshal(record.Value, &row); err != nil {
				return false, fmt.Errorf("%s at %s: %w", topic, record.Key, err)
			}
			rows[string(record.Key)] = row
		}
		return len(unread) == 0, nil
	})
}

// equal wants the same keys, and the same numbers but for the last digits of an average.
func (theirs peerRows) equal(view string, ours *graphoid.Result) error {
	if len(theirs) != ours.Len {
		return fmt.Errorf("%s has %d rows, and in graphcube %d", view, len(theirs), ours.Len)
	}
	for row := range ours.Rows {
		var key []string
		var numbers []float64
		for i, cell := range row.Cells {
			if ours.Columns[i].Key {
				key = append(key, strings.TrimSuffix(withoutJSONMarks.Replace(string(cell)), wholeHour))
			} else if number, err := strconv.ParseFloat(string(cell), 64); err == nil {
				numbers = append(numbers, number)
			}
		}
		if view == "phone_pairs" {
			// The peers order a pair's ids as text, and graphcube as numbers.
			key = slices.Sorted(strings.SplitSeq(key[0], ","))
		}
		got := theirs[strings.Join(key, ",")]
		if len(numbers) != 5 || got != (peerRow{numbers[0], numbers[1], numbers[2], numbers[3], got.Avg}) ||
			math.Abs(got.Avg-numbers[4]) > 1e-9*numbers[4] {
			return fmt.Errorf("%s has %v at %v, and in graphcube %v", view, got, key, numbers)
		}
	}
	return nil
}

// timeDelay makes the offer that the latency command makes, and reads the operator view as it is committed.
func (c *contest) timeDelay(ctx context.Context, p *peer) (delays, error) {
	const warmUp, patience = 5 * time.Second, 5 * time.Minute
	seen := arrivals{
		offer{latencyCommand{Rate: c.DelayRate, For: c.DelayFor, WarmUp: warmUp}, c.generator, time.Now()},
		map[int64]time.Duration{},
	}
	ctx, cancel := context.WithTimeout(ctx, warmUp+c.DelayFor+patience)
	defer cancel()
	work, ctx := errgroup.WithContext(ctx)
	work.Go(func() error { return seen.send(ctx, c.bench, p.calls) })
	work.Go(func() error {
		return c.admin.readCommitted(ctx, p.resultTopic("by_operator"), func(record *kgo.Record) (bool, error) {
			if record.Attrs.IsControl() {
				return false, nil
			}
			key := string(record.Key)
			hour, err := time.Parse(peerHourLayout, key[strings.LastIndexByte(key, ',')+1:])
			return err == nil && seen.note(hour), err
		})
	})
	if err := work.Wait(); err != nil {
		return delays{}, p.failure(err)
	}
	measured := seen.delays()
	measured.report("", c.DelayRate)
	return measured, nil
}
