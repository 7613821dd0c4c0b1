package explore

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

const maxWindows = 2000

// Window is a window that has rows.
type Window struct {
	Start string `json:"start"`
	End   string `json:"end"`
	Rows  int    `json:"rows"`

	start, end time.Time
}

func unquoted(cell []byte) []byte { return bytes.Trim(cell, `"`) }

// windowsOf lists a result's windows in order.
func windowsOf(ctx context.Context, result *graphoid.Result, shape Shape) (windows []Window, err error) {
	starts := shape.index("window_start")
	ends := shape.index("window_end")
	if ends < 0 {
		return nil, nil
	}
	places := map[string]int{}
	err = each(ctx, result, func(row graphoid.Row) {
		at, known := places[string(row.Cells[ends])]
		if !known {
			w := Window{Start: string(unquoted(row.Cells[starts])), End: string(unquoted(row.Cells[ends]))}
			// A bound past the year 9999 does not parse. Its window then sorts first, and is not taken for the current one.
			w.start, _ = time.Parse(time.RFC3339, w.Start)
			w.end, _ = time.Parse(time.RFC3339, w.End)
			at = len(windows)
			windows = append(windows, w)
			places[string(row.Cells[ends])] = at
		}
		windows[at].Rows++
	})
	slices.SortStableFunc(windows, func(a, b Window) int { return a.end.Compare(b.end) })
	return windows, err
}

// current gives the end of the fullest window that holds the latest records. Of hopping windows
// that is not the last, which has only begun, but the first that overlaps it.
func current(windows []Window) string {
	last := windows[len(windows)-1]
	if growing := windows[0].start.Equal(last.start); growing {
		return last.End
	}
	return windows[max(slices.IndexFunc(windows, func(w Window) bool { return w.end.After(last.start) }), 0)].End
}

func inWindow(shape Shape, end string) func(graphoid.Row) bool {
	at := shape.index("window_end")
	return func(row graphoid.Row) bool { return at < 0 || string(unquoted(row.Cells[at])) == end }
}
