package window

import (
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/lattice"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// An end in the year 9999 is a common way to write that there is none, so it does not stretch the range of windows.
var never = graphoid.InstantOf(time.Date(9998, time.December, 31, 0, 0, 0, 0, time.UTC))

func noteWindows(q *state.Query, s *syntax.Step, windows graphoid.Windows) {
	w := q.Rows.Window
	source := state.WindowedSource{Windows: windows, Open: w.TimeRange != nil, Timed: q.Records.Timed}
	source.Times = recordTimes(q, windows)
	if !source.Open && q.Rows.From == plan.Node(q.Records.Scan) {
		source.Keys = w.Keys()
	}
	q.Pass.Windowed = append(q.Pass.Windowed, source)
	q.Windows.OpenEnded, q.Windows.Growing = source.Open, s.Growing
	seesOtherWindows := func(other *syntax.Step) bool {
		return other.Is("sdice") || s.Growing && other.Mentions("window_start")
	}
	if source.Open && slices.ContainsFunc(q.Steps, seesOtherWindows) {
		q.Pass.ComparesWindows = true
	}
}

// recordTimes groups the records by the first and last window of each of their times.
func recordTimes(q *state.Query, windows graphoid.Windows) *plan.Group {
	r := q.Records
	times := []plan.Expr{r.Begin}
	if r.Lasting || r.Members {
		times = append(times, r.End)
	}
	seen := &plan.Group{Keys: 2}
	for _, t := range times {
		first := plan.WindowOf{Part: plan.FirstWindow, Of: t, Windows: windows}
		last := plan.WindowOf{Part: plan.LastWindow, Of: t, Windows: windows}
		seen.Feeds = append(seen.Feeds, &plan.Feed{From: r.Scan, Columns: []plan.Expr{first, last}})
	}
	if r.Lasting {
		seen.Feeds[1].Steps = []plan.Step{plan.Filter{Keep: plan.Compare{Left: r.End, Op: "<", Right: plan.Moment(never)}}}
	}
	return seen
}

// readRange reads the first and last window from a cuboid of a [state.SharedRange].
func readRange(q *state.Query, cuboid *plan.Group) *plan.Feed {
	feed := lattice.Read(q.Pass.Lattice, cuboid)
	feed.Columns = feed.Columns[:2]
	key := cuboid.Feeds[0].Columns[0].(plan.WindowOf)
	if key.Part == plan.WindowStart {
		window := plan.WindowOf{Part: plan.LastWindow, Of: feed.Columns[0], Windows: key.Windows}
		feed.Columns = []plan.Expr{window, window}
	}
	return feed
}

// setRange bounds open windows by the times of this source, and of those that it is joined with.
func setRange(q *state.Query, w *relation.Windowing) {
	own := recordTimes(q, w.Windows)
	w.TimeRange = readRange(q, own)
	for _, cuboid := range q.Pass.Ranges[w.Windows].Cuboids {
		if cuboid.String() != own.String() {
			w.JoinedRanges = append(w.JoinedRanges, readRange(q, cuboid))
		}
	}
}
