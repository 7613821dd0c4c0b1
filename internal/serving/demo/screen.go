package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
)

// screen draws a subscriber's copies of the two views. It fits 80 columns by 24 lines.
type screen struct {
	Options
	server           *server.Server
	cube             *config.Cube
	operators, ranks sinks.Replica
}

const (
	frameLines  = 19
	enterScreen = "\x1b[?1049h\x1b[?25l"
	leaveScreen = "\x1b[?25h\x1b[?1049l"
)

func (s *screen) run(ctx context.Context) error {
	pause := window
	hints := hints(s.Program, s.server.URL(), s.server.NATSURL())
	if s.Terminal {
		pause = 200 * time.Millisecond
		_, _ = io.WriteString(s.Out, enterScreen)
		defer func() { _, _ = io.WriteString(s.Out, leaveScreen) }()
	} else if _, err := io.WriteString(s.Err, hints); err != nil {
		return err
	}
	ticker := time.NewTicker(pause)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
		frame, err := s.frame()
		if s.Terminal {
			// The hints stay in one place, so that they can be selected while the tables fill.
			frame += strings.Repeat("\n", max(frameLines-strings.Count(frame, "\n"), 0)) + strings.TrimSuffix(hints, "\n")
			frame = "\x1b[H" + strings.ReplaceAll(frame, "\n", "\x1b[K\n") + "\x1b[J"
		}
		if err == nil {
			_, err = io.WriteString(s.Out, frame)
		}
		if err != nil {
			return err
		}
	}
}

// finish leaves the last state in view.
func (s *screen) finish() error {
	frame, err := s.frame()
	if err == nil {
		_, err = io.WriteString(s.Out, frame)
	}
	return err
}

func (s *screen) frame() (string, error) {
	operators := s.operators.Result()
	ranks := s.ranks.Result()
	if operators == nil || ranks == nil {
		return "Waiting for the first calls.\n\n", nil
	}
	leaders, err := ranking(ranks)
	var text strings.Builder
	for i, result := range []*graphoid.Result{withTenths(operators), leaders} {
		name := []string{"by_operator", "city_rank"}[i]
		query := s.cube.Views[slices.IndexFunc(s.cube.Views, func(v config.View) bool { return v.Name == name })].Query
		lastStep := strings.LastIndex(query, " | ")
		fmt.Fprintf(&text, "%s: %s\n %s\n", name, query[:lastStep], query[lastStep:])
		if err == nil {
			err = sinks.WriteRows(&text, sinks.FormatTable, result)
		}
		text.WriteString("\n")
	}
	return text.String(), err
}

// withTenths rounds the last column, so that its digits stand still as it changes.
func withTenths(result *graphoid.Result) *graphoid.Result {
	var rows []graphoid.Row
	for row := range result.Rows {
		row.Cells = slices.Clone(row.Cells)
		last := &row.Cells[len(row.Cells)-1]
		if value, err := strconv.ParseFloat(string(*last), 64); err == nil {
			*last = fmt.Appendf(nil, "%.1f", value)
		}
		rows = append(rows, row)
	}
	return &graphoid.Result{Columns: result.Columns, Rows: slices.Values(rows)}
}

type rank struct {
	city, windowEnd string
	value           float64
}

// ranking picks the leading cities of the latest closed window, or of the open one until a window has closed.
func ranking(all *graphoid.Result) (*graphoid.Result, error) {
	const shown, barWidth = 5, 36
	var ranks []rank
	for row := range all.Rows {
		var r rank
		err := cmp.Or(
			json.Unmarshal(row.Cells[0], &r.city),
			json.Unmarshal(row.Cells[2], &r.windowEnd),
			json.Unmarshal(row.Cells[3], &r.value),
		)
		if err != nil {
			return nil, err
		}
		ranks = append(ranks, r)
	}
	state := "open"
	if slices.ContainsFunc(ranks, func(r rank) bool { return r.windowEnd <= all.ClosedThrough }) {
		state = "closed"
		ranks = slices.DeleteFunc(ranks, func(r rank) bool { return r.windowEnd > all.ClosedThrough })
	}
	slices.SortFunc(ranks, func(a, b rank) int {
		return cmp.Or(cmp.Compare(b.windowEnd, a.windowEnd), cmp.Compare(b.value, a.value))
	})
	var rows []graphoid.Row
	for _, r := range ranks[:min(shown, len(ranks))] {
		if r.windowEnd != ranks[0].windowEnd {
			break
		}
		rows = append(rows, graphoid.Row{Copies: 1, Cells: []json.RawMessage{
			fmt.Appendf(nil, `"%s %s"`, r.windowEnd[len(time.DateOnly)+1:], state), fmt.Appendf(nil, "%q", r.city),
			fmt.Appendf(nil, "%.3f", r.value), fmt.Appendf(nil, "%q", strings.Repeat("#", int(r.value/ranks[0].value*barWidth))),
		}})
	}
	return &graphoid.Result{
		Columns: []graphoid.Column{{Name: "window_end"}, {Name: "city"}, {Name: "rank"}, {Name: ""}},
		Rows:    slices.Values(rows),
	}, nil
}
