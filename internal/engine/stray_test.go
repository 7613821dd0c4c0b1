package engine

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

const straysCube = `
dimensions:
  Phone: {hierarchies: [[plan]], valid_from: since}
edges:
  Call: {from: {caller: Phone}, to: {callee: Phone}, time: start, key: id}
  Line: {from: {caller: Phone}, to: {callee: Phone}, time: start, valid_until: until, key: id}
  Knows: {from: {caller: Phone}, to: {callee: Phone}, key: id}
sources:
  - {into: Phone, topic: phones}
  - {into: Call, topic: calls}
  - {into: Line, topic: lines}
  - {into: Knows, topic: knows}
`

// strayCase is a query over records of 1 and 4 March 2026, and one stray.
type strayCase struct {
	source, window string
	// counts are those of the windows that end on 2, 3 and 4 March, without a stray record that lies before them.
	counts [3]int
	// carries is set where an early stray record counts in later windows.
	carries bool
}

var strayCases = []strayCase{
	{"Call", "all every 1d", [3]int{1, 1, 1}, true},
	{"Call", "all every 1m", [3]int{1, 1, 1}, true},
	{"Line", "1d", [3]int{1, 1, 1}, true},
	{"Line", "3h every 1h", [3]int{1, 1, 1}, true},
	{"Call, Knows", "2d every 1d", [3]int{2, 2, 1}, false},
	{"Phone", "1d", [3]int{1, 1, 1}, true},
}

func (r *rig) sendDated(id, time string) {
	edge := fmt.Sprintf(`{"id":%q,"caller":"a","callee":"b","start":%s}`, id, time)
	r.send("calls", 0, edge)
	r.send("lines", 0, edge)
	r.send("phones", 0, fmt.Sprintf(`{"id":%q,"plan":"free","since":%s}`, id, time))
}

func wantRecentRows(t *testing.T, c strayCase, extra int, lines []string) {
	t.Helper()
	for i, count := range c.counts {
		want := fmt.Sprintf(`"window_end":"2026-03-%02dT00:00:00Z","count":%d}`, i+2, count+extra)
		if !slices.ContainsFunc(lines, func(line string) bool { return strings.HasSuffix(line, want) }) {
			t.Errorf("%s, window %s: no row ends in %s", c.source, c.window, want)
		}
	}
}

func TestAStrayTimeLeavesTheRecentWindows(t *testing.T) {
	strays := map[string]string{"1970-01-01": "0", "2099-01-01": `"2099-01-01"`, "9999-01-01": `"9999-01-01"`}
	for date, stray := range strays {
		for _, strayFirst := range []bool{false, true} {
			t.Run(fmt.Sprint(date, " first=", strayFirst), func(t *testing.T) {
				t.Parallel()
				checkStray(t, date, stray, strayFirst)
			})
		}
	}
}

func checkStray(t *testing.T, date, stray string, strayFirst bool) {
	text := straysCube + "views:\n"
	for i, c := range strayCases {
		text += fmt.Sprintf("  v%d: %s | window %s | aggregate count()\n", i, c.source, c.window)
	}
	r := newRig(t, text)
	for _, topic := range []string{"phones", "calls", "lines", "knows"} {
		r.createTopic(topic, 1)
	}
	r.send("knows", 0, `{"id":1,"caller":"a","callee":"b"}`)
	r.open()
	records := [][2]string{{"early", `"2026-03-01"`}, {"late", `"2026-03-04 12:00"`}, {"stray", stray}}
	if strayFirst {
		slices.Reverse(records)
	}
	pullAll := func() {
		r.catchUp()
		for i := range strayCases {
			r.subscriber(fmt.Sprint("v", i)).pull(t, false)
		}
	}
	for _, record := range records {
		r.sendDated(record[0], record[1])
		pullAll()
	}
	for i, c := range strayCases {
		name, extra := fmt.Sprint("v", i), 0
		if c.carries && stray == "0" {
			extra = 1
		}
		fromLog := linesOf(t, must.Get(r.Query(r.ctx, name, true))(t).Result)
		wantRecentRows(t, c, extra, fromLog)
		if !slices.Equal(r.subscriber(name).lines(t), slices.Sorted(slices.Values(fromLog))) {
			t.Errorf("a subscriber to %s differs from the log", name)
		}
		r.wantWarning(name, date+"T00:00:00Z")

		remedy := name + " | dice window_end > '2026-02-25' and window_end <= '2026-03-08'"
		wantRecentRows(t, c, extra, r.rows(remedy))
		r.wantWarning(remedy, "")
	}

	for _, topic := range []string{"phones", "calls", "lines"} {
		r.send(topic, 0, `{"id":"stray","_op":"delete"}`)
	}
	pullAll()
	for i, c := range strayCases {
		name := fmt.Sprint("v", i)
		wantRecentRows(t, c, 0, r.subscriber(name).lines(t))
		r.wantLog(name, true)
		r.wantWarning(name, "")
	}
}

func TestDicingWindowsShowsAnyStretchOfAGap(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "")
	r.send("calls", 0, `{"id":0,"caller":"a","start":0}`, call(1, "a", 1, 1))
	r.open()
	r.catchUp()
	const hourly = "Call | window all every 1h | aggregate count()"
	const row = `{"window_start":"1970-01-01T00:00:00Z","window_end":"1999-01-01T0%d:00:00Z","count":1}`
	r.wantRows(hourly+" | dice window_end = '1999-01-01'", fmt.Sprintf(row, 0))
	r.wantRows(hourly+" | dice '1999-01-01' < window_end and window_end <= '1999-01-01 01:00'", fmt.Sprintf(row, 1))
	r.wantRows(hourly+" | dice window_end >= '1999-01-01' and window_end < '1999-01-01 01:00'", fmt.Sprintf(row, 0))
	// Without the stray edge, the gap has no rows to lose.
	r.wantWarning(hourly+" | dice count > 0", "between a record of 1970-01-01T00:00:00Z and the next of 2020-01-01T12")
	r.wantWarning("Call | dice time > '2000-01-01' | window all every 1h | aggregate count()", "")
}
