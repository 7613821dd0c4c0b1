package window

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Warnings warns of the windows that the limit leaves out, if they would have rows.
func (p *picker) Warnings() exec.Warnings {
	const mostNamed = 3
	if p.shown.omitted == nil {
		return nil
	}
	omitted := p.shown.omitted
	withRows := p.spans.windows()
	lost := slices.DeleteFunc(slices.Clone(omitted), func(r plan.WindowRange) bool {
		return len(withRows.overlapping(r)) == 0
	})
	if len(lost) == 0 {
		return nil
	}
	slices.SortStableFunc(lost, func(a, b plan.WindowRange) int {
		return cmp.Compare(countWindows(b), countWindows(a))
	})
	var stretches []string
	for _, r := range lost[:min(len(lost), mostNamed)] {
		stretches = append(stretches, p.describe(r))
	}
	if len(lost) > mostNamed {
		stretches = append(stretches, "more")
	}
	text := fmt.Sprintf("the records' times span more than %d windows, so %%d are left out: %s; "+
		"correct any record with a stray time, take a longer step, or ask for fewer windows "+
		"with dice window_end > 'TIME' and window_end <= 'TIME' right after the window step",
		plan.MaxWindows, strings.Join(stretches, ", and "))
	return exec.Warnings{exec.Warning(text): countWindows(lost...)}
}

// describe names omitted windows by the records' times around them, each to the step that it falls in.
func (p *picker) describe(omitted plan.WindowRange) string {
	var before, from []int64
	for at := range p.seen.counts {
		if at.Last < omitted.First {
			before = append(before, at.Last)
		} else {
			from = append(from, at.Last)
		}
	}
	startOf := func(window int64) string {
		return exec.TimeText(p.spec.Windows.Start(window).Seconds, p.run.Schema.Zone)
	}
	if before == nil || from == nil || slices.Min(from) <= omitted.Last {
		return fmt.Sprintf("those from %s to %s", startOf(omitted.First), startOf(omitted.Last))
	}
	earlier := startOf(slices.Max(before))
	later := startOf(slices.Min(from))
	return fmt.Sprintf("those between a record of %s and the next of %s", earlier, later)
}
