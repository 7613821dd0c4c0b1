package main

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/views"
)

var hoppingViews = []string{
	"Call | by tag | window 1d every 1m | aggregate max(duration)",
	"Call | by tag | window 1h every 1m | aggregate median(duration)",
	"Call | by tag | window all every 1m | aggregate count(), max(duration)",
	"Line | window 1m | measure degree()",
}

// minuteLog gives the calls so far, whatever is asked. That is right for a query from scratch.
type minuteLog struct {
	schema *graphoid.Schema
	dict   *graphoid.Dictionary
	calls  int
}

func (l *minuteLog) Scan(_ context.Context, s incremental.Selection, yield func(*graphoid.Batch) error) error {
	const batchRows = 4096
	for first := 0; first < l.calls; first += batchRows {
		if err := yield(l.batchOf(s.Edge, first, min(first+batchRows, l.calls))); err != nil {
			return err
		}
	}
	return nil
}

// batchOf makes each line last for ten minutes.
func (l *minuteLog) batchOf(edgeName string, first, end int) *graphoid.Batch {
	const phones, lasts = 1000, 600
	edge := l.schema.Edge(edgeName)
	b := edge.NewBatch()
	for n := first; n < end; n++ {
		seconds, tag, duration := nthCall(n)
		for column, node := range map[int]int{0: tag, 1: duration % phones, edge.LabelColumn(0): tag} {
			b.Columns[column].Symbols = append(b.Columns[column].Symbols, l.dict.Intern(strconv.Itoa(node)))
			b.Columns[column].EndSet()
		}
		until := graphoid.NoTime
		if edge.ValidUntil != "" {
			until = graphoid.Instant{Seconds: seconds + lasts}
		}
		starts, ends := &b.Columns[edge.TimeColumn()], &b.Columns[edge.EndColumn()]
		durations := &b.Columns[edge.MeasureColumn(0)]
		starts.Instants = append(starts.Instants, graphoid.Instant{Seconds: seconds})
		ends.Instants = append(ends.Instants, until)
		durations.Numbers = append(durations.Numbers, graphoid.Int(int64(duration)))
		b.Len++
	}
	return b
}

func (cmd windowsCommand) measureHops(ctx context.Context) error {
	for _, query := range hoppingViews {
		var took [2]time.Duration
		for i, calls := range []int{cmd.Calls, 10 * cmd.Calls} {
			var err error
			if took[i], err = hop(ctx, query, calls, cmd.Hops); err != nil {
				return fmt.Errorf("%s: %w", query, err)
			}
		}
		fmt.Printf("%-72s a minute's calls take %.2f ms, and after ten times the calls %.2f times that\n",
			query, millis(took[0]), float64(took[1])/float64(took[0]))
	}
	return nil
}

// hop returns the median time to take one more minute into a view that holds some calls, and to write out its changes.
func hop(ctx context.Context, query string, calls, hops int) (time.Duration, error) {
	file, err := config.Parse([]byte(windowsCube), "cube.yaml")
	if err != nil {
		return 0, err
	}
	catalog := views.Catalog{Schema: file.Schema, Views: map[string]string{"v": query}}
	compiled, err := catalog.Compile(query, nil)
	if err != nil {
		return 0, err
	}
	log := &minuteLog{schema: file.Schema, dict: graphoid.NewDictionary()}
	cube := incremental.NewCube(ctx, file.Schema, log.dict, log, 0, incremental.NoMembers(file.Schema))
	view := cube.NewView("v", compiled)
	if err := cube.Attach(ctx, view, graphoid.NoTime); err != nil {
		return 0, err
	}
	edge := compiled.Sources()[0]
	var took []time.Duration
	for end := calls; len(took) <= hops; end += windowTags {
		added := []incremental.Edges{{Type: edge, Batch: log.batchOf(edge, log.calls, end)}}
		log.calls = end
		began := time.Now()
		if err := advanceAndPublish(ctx, cube, view, added); err != nil {
			return 0, err
		}
		took = append(took, time.Since(began))
	}
	asker := linkCube{cube: cube, catalog: catalog}
	_, err = asker.check(ctx, linkView{})
	return median(took[1:]), err
}

func advanceAndPublish(
	ctx context.Context, cube *incremental.Cube, view *incremental.View, added []incremental.Edges,
) error {
	last, members := cube.Head()
	if err := cube.Advance(incremental.Epoch{Number: last + 1, Members: members, Added: added}); err != nil {
		return err
	}
	changes, err := view.Changes(ctx)
	if err != nil {
		return err
	}
	for range changes.Rows { //nolint:revive // Rows are written out as they are read.
	}
	return nil
}
