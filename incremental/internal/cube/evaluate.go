package cube

import (
	"context"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/incremental/internal/present"
	"github.com/graphcube/graphcube/internal/plan"
)

// evaluation is one query being answered. Once its leaves are held, it needs nothing of the cube but the log.
type evaluation struct {
	log   cuboid.Log
	run   *exec.Run
	query *plan.Query
	at    exec.Snapshot
	// held has the rows of the nodes that need not be worked out, by signature.
	held     map[string]*cells.Rows
	readings []exec.Reading
	// sources are the views that it reads.
	sources []*View
}

func (c *Cube) newEvaluation(ctx context.Context, limit exec.Limit) *evaluation {
	run := c.newRun(ctx, nil)
	run.Limit = limit
	return &evaluation{
		log: c.shared.Log, run: run, at: exec.Snapshot{Closed: graphoid.NoTime}, held: map[string]*cells.Rows{},
	}
}

// setEpoch fixes the epoch as of which the log is read, and its members.
func (e *evaluation) setEpoch(epoch uint64, members exec.Members) {
	e.at.Position = positionAt(epoch)
	e.run.Members = members
}

func (e *evaluation) warn(warnings ...string) { e.at.Warnings = append(e.at.Warnings, warnings...) }

// answer is evaluate for a user's query, which is refused if a search in it was given up.
func (e *evaluation) answer() (*graphoid.Result, []exec.Reading, error) {
	result, err := e.evaluate()
	if err == nil {
		err = exec.Refusal(result.Warnings)
	}
	return result, e.readings, err
}

// evaluate fills the cuboids that are not held from the log, and runs the flow over them all.
func (e *evaluation) evaluate() (*graphoid.Result, error) {
	isLeaf := func(node plan.Node) bool { return op.IsLeaf(node) || e.held[node.String()] != nil }
	if err := e.holdFromLog(op.Leaves(e.query.Result, isLeaf)); err != nil {
		return nil, err
	}
	// The flow lets go of each leaf that it has read, and a stream knows its warnings only then.
	var lateWarnings []func() []string
	for _, rows := range e.held {
		if rows.Warnings != nil {
			lateWarnings = append(lateWarnings, rows.Warnings)
		}
	}
	flow := op.NewFlow(e.run, e.query.Result, isLeaf)
	rows := e.held[e.query.Result.String()]
	if rows == nil {
		if err := flow.Flush(e.held); err != nil {
			return nil, err
		}
		rows = &cells.Rows{Group: flow.Result(), Len: flow.Result().Live}
	}
	expectedRows := rows.Len
	if rows.Stream != nil {
		expectedRows = 0
	}
	presenter := present.New(e.run, e.query, expectedRows)
	if err := rows.Emit(presenter.Add); err != nil {
		return nil, err
	}
	e.at.Warnings = slices.Concat(e.at.Warnings, e.query.Warnings, flow.Tally().Texts())
	for _, warnings := range lateWarnings {
		e.warn(warnings()...)
	}
	return e.at.Apply(presenter.Sorted(), e.run.Schema.Zone), nil
}

func (e *evaluation) holdFromLog(leaves []plan.Node) error {
	var specs []*plan.Group
	for _, leaf := range leaves {
		if e.held[leaf.String()] == nil {
			specs = append(specs, leaf.(*plan.Group))
		}
	}
	cuboids, err := e.fill(specs)
	if err != nil {
		return err
	}
	for _, c := range cuboids {
		e.held[c.Spec.String()] = &cells.Rows{Group: c.Group, Len: c.Live}
		e.warn(exec.OmittedTexts(c.Omitted)...)
		// Nothing looks a key up any more.
		c.Table.Slots = nil
		c.Charge()
	}
	return nil
}

// fill builds cuboids from the log. It reads each source once, for all that need it.
func (e *evaluation) fill(specs []*plan.Group) ([]*cuboid.Cuboid, error) {
	var cuboids []*cuboid.Cuboid
	for _, spec := range specs {
		cuboids = append(cuboids, cuboid.New(e.run, spec))
	}
	for _, source := range cuboid.SourceNames(e.run.Schema) {
		if err := e.read(source, cuboid.ReadersOf(cuboids, source)); err != nil {
			return nil, err
		}
	}
	return cuboids, nil
}

func (e *evaluation) read(source string, readers []*cuboid.Cuboid) error {
	const cutLog = "the log holds %s only from %s on, so earlier edges are left out; " +
		"dice by time, or ask a view that has them"
	if readers == nil {
		return nil
	}
	epoch := e.at.Position.AsOf
	wanted := cuboid.TimeTestOf(e.run.Schema, readers)
	selection := cuboid.Selection{Edge: source, Through: epoch, AsOf: epoch, Overlaps: wanted}
	reading := exec.Reading{Source: source}
	read := cuboid.ReadInto(readers, source)
	err := cuboid.ScanSource(e.run, e.log, selection, func(b *graphoid.Batch) error {
		reading.Rows += b.Len
		if err := read(b); err != nil {
			return err
		}
		return e.run.Check()
	})
	if err != nil {
		return err
	}
	e.readings = append(e.readings, reading)
	logStart := e.run.Coverage.LogStart.Seconds(source)
	if e.reachesBefore(logStart, wanted) {
		e.warn(fmt.Sprintf(cutLog, source, exec.TimeText(logStart, e.run.Schema.Zone)))
	}
	return nil
}

// reachesBefore reports whether the query could count an edge from before a time.
func (e *evaluation) reachesBefore(seconds int64, wanted expr.TimeTest) bool {
	const yearOneSeconds = -62135596800
	earliest := graphoid.Instant{Seconds: yearOneSeconds}
	cutoff := e.run.Coverage.Cutoff
	if cutoff != nil {
		earliest.Seconds = *cutoff
	}
	if earliest.Seconds >= seconds {
		return false
	}
	return wanted == nil || wanted(earliest, graphoid.Instant{Seconds: seconds}.Previous())
}
