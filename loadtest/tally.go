package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/workload"
	"github.com/graphcube/graphcube/sinks"
)

// tally works out the standard workload's views the plain way, to check the engine's.
type tally struct {
	phones []workload.Phone
	// cells holds each view's rows, by the text of their key cells.
	cells map[string]map[string]*durations
}

type durations struct{ count, sum, least, greatest int }

func newTally(phones []workload.Phone) *tally {
	return &tally{
		phones,
		map[string]map[string]*durations{"by_operator": {}, "by_city": {}, "city_pairs": {}, "by_customer": {}},
	}
}

func (t *tally) add(call *workload.Call) {
	count := func(view string, key ...string) {
		seconds, name := call.DurationSeconds, strings.Join(key, ",")
		cell := t.cells[view][name]
		if cell == nil {
			cell = &durations{least: seconds}
			t.cells[view][name] = cell
		}
		*cell = durations{cell.count + 1, cell.sum + seconds, min(cell.least, seconds), max(cell.greatest, seconds)}
	}
	caller := t.phones[call.Caller]
	operators, cities := []string(nil), []string{caller.City}
	for _, callee := range call.Callees {
		operators, cities = append(operators, t.phones[callee].Operator), append(cities, t.phones[callee].City)
	}
	slices.Sort(operators)
	slices.Sort(cities)
	count("by_operator", caller.Operator, strings.Join(slices.Compact(operators), ","),
		call.Start.UTC().Format("2006-01-02T15:00:00Z"))
	count("by_city", caller.City, call.Start.UTC().Format("2006-01-02"))
	count("by_customer", caller.Customer)
	cities = slices.Compact(cities)
	for i, first := range cities {
		for _, second := range cities[i+1:] {
			count("city_pairs", first, second)
		}
	}
}

var withoutJSONMarks = strings.NewReplacer(`"`, "", "[", "", "]", "")

// check compares every cell of the four views.
func (t *tally) check(ctx context.Context, e *engine.Engine) error {
	total := 0
	for view, want := range t.cells {
		answer, err := e.Query(ctx, view, false)
		if err != nil {
			return err
		}
		if answer.Readings[0].View != view || answer.Len != len(want) {
			return fmt.Errorf("%s has %d rows, read from %v; want %d, from the view",
				view, answer.Len, answer.Readings, len(want))
		}
		for row := range answer.Rows {
			key, got := durationsIn(answer.Columns, row)
			if want[key] == nil || *want[key] != got {
				return fmt.Errorf("%s has %v at %s, want %v", view, got, key, want[key])
			}
		}
		total += len(want)
	}
	detailf("all %d cells equal a plain tally", total)
	return nil
}

// checkPublished follows each view until a subscriber's copy has every cell right.
func (t *tally) checkPublished(ctx context.Context, s *served) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for view, want := range t.cells {
		held := map[string]durations{}
		err := s.watch(ctx, view, func(event sinks.Event) (bool, error) {
			key, got := durationsIn(event.Columns, event.Row)
			switch event.Op {
			case sinks.OpReset:
				clear(held)
			case sinks.OpUpsert:
				held[key] = got
			case sinks.OpDelete:
				delete(held, key)
			case sinks.OpProgress:
				return maps.EqualFunc(held, want, func(got durations, want *durations) bool { return got == *want }), nil
			}
			return false, nil
		})
		if err != nil {
			return fmt.Errorf("a subscriber's %d rows never equal the tally's %d: %w", len(held), len(want), err)
		}
	}
	detailf("a subscriber's copies equal a plain tally")
	return nil
}

func durationsIn(columns []graphoid.Column, row graphoid.Row) (key string, _ durations) {
	var parts []string
	var numbers []int
	for i, cell := range row.Cells {
		if columns[i].Key {
			parts = append(parts, withoutJSONMarks.Replace(string(cell)))
		} else if n, err := strconv.Atoi(string(cell)); err == nil {
			numbers = append(numbers, n)
		}
	}
	key = strings.Join(parts, ",")
	if len(numbers) < 4 {
		return key, durations{}
	}
	return key, durations{numbers[0], numbers[1], numbers[2], numbers[3]}
}
