package engine

import (
	"fmt"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
)

// loadMembers replays the members' records, and keeps a snapshot at each of the epochs.
func (e *Engine) loadMembers(epochs ...uint64) (map[uint64]incremental.Members, error) {
	snapshots := map[uint64]incremental.Members{}
	members := incremental.NoMembers(e.cube.Schema)
	reached := uint64(0)
	for _, epoch := range slices.Compact(slices.Sorted(slices.Values(epochs))) {
		if e.store.MembersReplaced(reached, epoch) || e.twinsJoin(reached, epoch) {
			members, reached = e.noMembersAt(epoch), 0
		}
		for i, entry := range e.cube.Sources {
			if members[entry.Into] == nil {
				continue
			}
			gatherer := memberGatherer{members: members[entry.Into]}
			err := e.store.Members(i, reached, epoch, func(run graphoid.MemberRun) error {
				if err := ingest.RereadMembers(entry, e.cube.Schema, e.store.Dictionary(), run.Records); err != nil {
					return fmt.Errorf("%w. Nothing was changed; undo that change to the cube file, or read the sources "+
						"again with `graphcube replay rebuild --kafka --into DIR`, which sets such records aside", err)
				}
				gatherer.add(run)
				return nil
			})
			if err != nil {
				return nil, err
			}
			members[entry.Into] = gatherer.finish()
		}
		snapshots[epoch] = maps.Clone(members)
		reached = epoch
	}
	return snapshots, nil
}

// noMembersAt returns the snapshots from which the members of an epoch are replayed.
func (e *Engine) noMembersAt(epoch uint64) incremental.Members {
	members := incremental.NoMembers(e.cube.Schema)
	for name, empty := range members {
		members[name] = empty.WithTwins(e.store.TwinsAt(epoch))
	}
	return members
}

// twinsJoin reports whether the spellings of a key become one member between two epochs.
func (e *Engine) twinsJoin(earlier, later uint64) bool {
	return len(e.store.TwinsAt(earlier)) != len(e.store.TwinsAt(later))
}

// memberGatherer applies many runs at a time, since each new snapshot copies the pages that it touches.
type memberGatherer struct {
	members *graphoid.Members
	runs    []graphoid.MemberRun
	records int
}

func (g *memberGatherer) add(run graphoid.MemberRun) {
	g.runs = append(g.runs, run)
	g.records += len(run.Records)
	if g.records >= 1<<16 {
		g.finish()
	}
}

func (g *memberGatherer) finish() *graphoid.Members {
	if g.runs != nil {
		g.members = g.members.With(g.runs...)
		g.runs, g.records = nil, 0
	}
	return g.members
}

func (e *Engine) warnOfNesting() {
	members := e.applied.Load().members
	for _, dimension := range e.cube.Schema.Dimensions {
		for _, warning := range nestingWarnings(dimension, members[dimension.Name], e.store.Dictionary()) {
			e.env.Log.Warn(warning)
		}
	}
}

// nestingWarnings names a clash for each step of a hierarchy that does not nest.
func nestingWarnings(dimension *graphoid.Dimension, members *graphoid.Members, dict *graphoid.Dictionary) []string {
	var warnings []string
	levels := dimension.Levels()
	for _, hierarchy := range dimension.Hierarchies {
		for i := 1; i < len(hierarchy); i++ {
			child, parent := hierarchy[i-1], hierarchy[i]
			from, to := slices.Index(levels, child), slices.Index(levels, parent)
			clash := members.Lineage([]int{from}, to, graphoid.Forever).Clash
			if clash == nil {
				continue
			}
			warning := fmt.Sprintf("%s.%s does not nest in %[1]s.%[3]s: %[4]q is in both %[5]q and %[6]q; "+
				"to keep them apart, write by %[1]s.%[2]s, %[1]s.%[3]s", dimension.Name, child, parent,
				dict.Text(clash.Child[0]), dict.Text(clash.Parents[0]), dict.Text(clash.Parents[1]))
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}
