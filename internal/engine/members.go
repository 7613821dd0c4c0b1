package engine

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
)

// memberLoad is what reading the members has come to.
type memberLoad struct {
	// at gives those of each epoch that was asked for.
	at map[uint64]incremental.Members
	// replayed counts, by dimension, the records that were read from the log.
	replayed map[string]int64
	// afresh passes over the stored snapshots.
	afresh bool
}

func newMemberLoad() *memberLoad {
	return &memberLoad{at: map[uint64]incremental.Members{}, replayed: map[string]int64{}}
}

// loadMembers adds those of some epochs to a load.
func (e *Engine) loadMembers(load *memberLoad, epochs ...uint64) error {
	epochs = slices.Compact(slices.Sorted(slices.Values(epochs)))
	for _, epoch := range epochs {
		load.at[epoch] = incremental.NoMembers(e.cube.Schema)
	}
	for _, dimension := range e.cube.Schema.Dimensions {
		if err := e.loadDimension(load, dimension, epochs); err != nil {
			return err
		}
	}
	return nil
}

// loadDimension goes on from each epoch to the next, unless the earlier records have come to mean something else.
func (e *Engine) loadDimension(load *memberLoad, dimension *graphoid.Dimension, epochs []uint64) (err error) {
	var members *graphoid.Members
	var reached store.MemberSnapshot
	for _, epoch := range epochs {
		wanted := e.memberSnapshotAt(dimension, epoch)
		if wanted.Signature != reached.Signature {
			members, reached.Epoch = graphoid.NewMembers(dimension).WithTwins(e.store.TwinsAt(epoch)), 0
		}
		if reached.Epoch == 0 && !load.afresh {
			members, reached.Epoch, err = e.store.ReadMembers(dimension.Name, wanted, members)
			if err != nil {
				return err
			}
		}
		gatherer := memberGatherer{members: members}
		if err := e.replayMembers(&gatherer, dimension, reached.Epoch, epoch); err != nil {
			return err
		}
		members, reached = gatherer.finish(), wanted
		load.at[epoch][dimension.Name] = members
		load.replayed[dimension.Name] += gatherer.total
	}
	return nil
}

func (e *Engine) replayMembers(into *memberGatherer, dimension *graphoid.Dimension, after, through uint64) error {
	for i, entry := range e.cube.Sources {
		if entry.Into != dimension.Name {
			continue
		}
		err := e.store.Members(i, after, through, func(run graphoid.MemberRun) error {
			if err := ingest.RereadMembers(entry, e.cube.Schema, e.store.Dictionary(), run.Records); err != nil {
				return fmt.Errorf("%w. Nothing was changed; undo that change to the cube file, or read the sources "+
					"again with `graphcube replay rebuild --kafka --into DIR`, which sets such records aside", err)
			}
			into.add(run)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// twinsJoin reports whether the spellings of a key become one member between two epochs.
func (e *Engine) twinsJoin(earlier, later uint64) bool {
	return len(e.store.TwinsAt(earlier)) != len(e.store.TwinsAt(later))
}

// memberGatherer applies many runs at a time, since each new snapshot copies the pages that it touches.
type memberGatherer struct {
	members *graphoid.Members
	runs    []graphoid.MemberRun
	// records counts those of the runs, and total all that it was given.
	records int
	total   int64
}

func (g *memberGatherer) add(run graphoid.MemberRun) {
	g.runs = append(g.runs, run)
	g.records += len(run.Records)
	g.total += int64(len(run.Records))
	if g.records >= max(1<<16, g.members.Len()/64) {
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
	release := e.env.LeaseSymbols()
	defer release()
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
