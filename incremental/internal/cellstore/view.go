package cellstore

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Shared is what the views of one cube have in common.
type Shared struct {
	// Lifetime ends the work that no single caller may cancel.
	Lifetime context.Context
	Log      cuboid.Log
	Budget   Budget
	Pool     *exec.Pool

	// Mu is the cube's lock. It guards Fault, and the state and cells of every attached view.
	Mu sync.Mutex
	// Fault is the error of an epoch that was only half applied.
	Fault   error
	waiters *waiters
}

// Budget shares out the memory of a cube's views. Views are paged to keep them within half of it. The rest is for
// journals that wait to be stored, the work in hand, and the views that cannot be paged.
type Budget struct {
	Bytes int64
	// These are each paged view's share.
	JournalBytes, CacheBytes atomic.Int64
}

// Share divides among the paged views what the others leave.
func (b *Budget) Share(residentBytes, pagedViews int64) {
	b.JournalBytes.Store(b.Bytes / 16 / pagedViews)
	b.CacheBytes.Store((b.Bytes/2 - residentBytes) / pagedViews)
}

// View is all of a view's state but its cells.
type View struct {
	Cube  *Shared
	Name  string
	Query *plan.Query
	// Sources are the query's, which take a walk over its plan to find.
	Sources []string
	// CutsWindows is set where a cutoff can fall inside windows that overlap.
	CutsWindows bool
	// Account has all the view's memory, and says whether it has failed.
	Account *exec.Account

	// The cube's lock guards the rest.
	Run *exec.Run
	// Cuboids lead records to the store. Their own groups hold cells only while the store is [Memory].
	Cuboids  []*cuboid.Cuboid
	Position exec.Position
	// Halfway is set while the cells are between Position and a later one. Whoever reads them calls AwaitWhole first.
	Halfway bool
	Closed  graphoid.Instant
	// WantedCutoff is where the view's own retention would have it begin.
	WantedCutoff int64
	// ShardWarnings are set in a merged view.
	ShardWarnings []string
	// RowsEpoch and RowsWarnings are those of the rows last worked out, for those who cannot wait for the flow.
	RowsEpoch    uint64
	RowsWarnings []string
	// wantsWhole is set until the next checkpoint, which then holds every cell.
	wantsWhole bool
}

// NewView returns the state of a view that has counted nothing, and takes over the run.
func NewView(cube *Shared, name string, query *plan.Query, run *exec.Run) *View {
	run.Live = true
	v := &View{Cube: cube, Name: name, Query: query, Run: run, Closed: graphoid.NoTime, WantedCutoff: exec.Unbounded}
	v.Sources = query.Sources()
	v.Account = cube.Pool.Open(cube.Lifetime)
	run.Hold(v.Account)
	for _, spec := range query.Cuboids() {
		v.Cuboids = append(v.Cuboids, cuboid.New(run, spec))
	}
	return v
}

// Fault is why the cells may not be read, or nil. It needs the cube's lock.
func (v *View) Fault() error { return cmp.Or(v.Cube.Fault, v.Account.Fault()) }

// Now says what moment the cells are of. It needs the cube's lock.
func (v *View) Now() exec.Snapshot {
	now := exec.Snapshot{Position: v.Position, Members: v.Run.Members, Closed: v.Closed, Coverage: *v.Run.Coverage}
	now.Warnings = slices.Concat(v.Query.Warnings, v.CoverageWarnings(), v.ShardWarnings)
	for _, c := range v.Cuboids {
		now.Warnings = append(now.Warnings, exec.OmittedTexts(c.Omitted)...)
	}
	return now
}

// NoteRows records that the rows of an epoch have been worked out. It takes the cube's lock.
func (v *View) NoteRows(epoch uint64, warnings []string) {
	v.Cube.Mu.Lock()
	defer v.Cube.Mu.Unlock()
	v.RowsEpoch = epoch
	v.RowsWarnings = warnings
}

// ResidentBytes is the size of the cuboids' own groups. It needs the cube's lock.
func (v *View) ResidentBytes() (bytes int64) {
	for _, c := range v.Cuboids {
		bytes += int64(c.Table.Bytes())
	}
	return bytes
}

// CoverageWarnings tell of the edges that the view lacks, or could not correct. It needs the cube's lock.
func (v *View) CoverageWarnings() (warnings []string) {
	const (
		lacking  = "the view %s counts %s only from %s on, since what came before was gone when it was needed"
		outdated = "the view %s may be out of date before %s: corrections have reached back beyond the log's retention, " +
			"where edges stay as they were counted and a lost min or max is left out"
	)
	coverage, zone := v.Run.Coverage, v.Run.Schema.Zone
	for _, edge := range v.Sources {
		start := coverage.Start(edge)
		if start > v.WantedCutoff {
			warnings = append(warnings, fmt.Sprintf(lacking, v.Name, edge, exec.TimeText(start, zone)))
		}
	}
	missed := coverage.MissedBefore
	if missed != nil && coverage.OwnCutoff() < *missed {
		warnings = append(warnings, fmt.Sprintf(outdated, v.Name, exec.TimeText(*missed, zone)))
	}
	return warnings
}
