package op

import (
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/incremental/internal/graph"
	"github.com/graphcube/graphcube/incremental/internal/window"
	"github.com/graphcube/graphcube/internal/plan"
)

// operator is a node of a plan at work. It takes weighted rows at any time,
// and on flush yields how its own rows have changed since the last one.
type operator interface {
	Input(i int) batch.Sink
	Flush(to batch.Sink) error
	Warnings() exec.Warnings
}

// holder is an operator that keeps its rows as cells, and so can end a flow.
type holder interface {
	// Settle takes all input into the cells.
	Settle() error
	Cells() *cells.Group
}

// releaser is an operator that still holds memory after a flush. Release gives it back to the run.
type releaser interface{ Release() }

// Flow runs the part of a plan that comes after its leaves, whose rows are pushed in from outside.
type Flow struct {
	run *exec.Run
	// nodes come after their inputs. The last is the result, which is never flushed.
	nodes         []*flowNode
	byName        map[string]*flowNode
	memberReaders []*memberReader
	// finished has the warnings of the nodes that have been let go.
	finished exec.Tally
}

type flowNode struct {
	spec plan.Node
	// operator is nil at a leaf.
	operator operator
	readers  []batch.Sink
	omitted  int64
}

// memberReader is a feed that reads members. It keeps its input, to climb it again when they change.
type memberReader struct {
	dimensions []string
	input      *cells.Group
	program    *expr.Program
}

// IsLeaf reports whether a node's rows come from outside a flow.
func IsLeaf(node plan.Node) bool {
	group, isGroup := node.(*plan.Group)
	return isGroup && group.IsCuboid() || node.Inputs() == nil
}

// Leaves lists the nodes at which a flow would start.
func Leaves(result *plan.Group, isLeaf func(plan.Node) bool) []plan.Node {
	return slices.DeleteFunc(plan.InOrder(result, isLeaf), func(node plan.Node) bool { return !isLeaf(node) })
}

// NewFlow builds the operators from the leaves to the result.
func NewFlow(r *exec.Run, result *plan.Group, leaf func(plan.Node) bool) *Flow {
	f := &Flow{run: r, byName: map[string]*flowNode{}, finished: exec.Tally{}}
	for _, spec := range fusedInOrder(result, leaf) {
		node := &flowNode{spec: spec}
		f.nodes = append(f.nodes, node)
		f.byName[spec.String()] = node
		if leaf(spec) {
			continue
		}
		node.operator = newOperator(r, spec)
		e, ok := node.operator.(*enrich)
		if ok && !r.Live && f.comesFirst(e.spec.Values.From, e.spec.Rows.From) {
			e.straightTo = node.push
		}
		for i, feed := range spec.Inputs() {
			from := f.byName[feed.From.String()]
			if g, isGraph := from.operator.(*graph.Operator); isGraph {
				g.ReadBy(feed)
			}
			from.readers = append(from.readers, f.reader(feed, &node.omitted, node.operator.Input(i)))
		}
	}
	return f
}

func (f *Flow) comesFirst(a, b plan.Node) bool {
	return slices.Index(f.nodes, f.byName[a.String()]) < slices.Index(f.nodes, f.byName[b.String()])
}

func newOperator(r *exec.Run, spec plan.Node) operator {
	switch spec := spec.(type) {
	case *plan.Spread:
		return window.NewSpread(r, spec)
	case *window.Fused:
		return window.NewSlide(r, spec)
	case *plan.Join:
		return newJoin(r, spec)
	case *plan.Top:
		return newTop(r, spec)
	case *plan.Enrich:
		return newEnrich(r, spec)
	case *plan.Graph:
		return graph.New(r, spec)
	}
	return group{cells.For(r, spec.(*plan.Group))}
}

func (f *Flow) reader(feed *plan.Feed, omitted *int64, to batch.Sink) batch.Sink {
	p := expr.Compile(f.run, feed.Steps, feed.Columns, omitted, to)
	dimensions := feed.Dimensions()
	if !f.run.Live || dimensions == nil {
		return p.Push
	}
	c := &memberReader{dimensions, cells.New(f.run, feed.From.Types(), nil), p}
	f.memberReaders = append(f.memberReaders, c)
	return func(b *graphoid.Batch) error {
		if err := c.input.Add(b); err != nil {
			return err
		}
		c.input.Compact()
		return p.Push(b)
	}
}

func (n *flowNode) push(b *graphoid.Batch) error {
	for _, read := range n.readers {
		if err := read(b); err != nil {
			return err
		}
	}
	return nil
}

// MoveTo gives the flow the coverage and members of a later moment, and restates what has climbed through the old ones.
func (f *Flow) MoveTo(at exec.Snapshot) error {
	f.run.Coverage = &at.Coverage
	old, members := f.run.Members, at.Members
	for _, c := range f.memberReaders {
		differs := func(name string) bool { return old[name] != members[name] }
		if !slices.ContainsFunc(c.dimensions, differs) {
			continue
		}
		err := c.input.EmitCounted(func(b *graphoid.Batch) error {
			f.run.Members = old
			if err := c.program.Push(batch.Negated(b)); err != nil {
				return err
			}
			f.run.Members = members
			return c.program.Push(b)
		})
		if err != nil {
			return err
		}
	}
	f.run.Members = members
	return nil
}

// Flush has each leaf push its rows in turn, and carries them through to the result.
func (f *Flow) Flush(leaves map[string]*cells.Rows) error {
	for i, node := range f.nodes[:len(f.nodes)-1] {
		var err error
		name := node.spec.String()
		if node.operator == nil {
			err = f.pushLeaf(leaves[name], node)
			delete(leaves, name)
		} else {
			err = node.operator.Flush(node.push)
		}
		if err != nil {
			return err
		}
		if !f.run.Live {
			// Nothing reads it again, and it may be large.
			node.noteWarnings(i, f.finished)
			if spent, ok := node.operator.(releaser); ok {
				spent.Release()
			}
			node.operator = nil
			node.readers = nil
			node.omitted = 0
		}
	}
	return f.last().Settle()
}

func (f *Flow) last() holder { return f.nodes[len(f.nodes)-1].operator.(holder) }

func (f *Flow) pushLeaf(rows *cells.Rows, leaf *flowNode) error {
	if rows.Group != nil && rows.Group.Run == f.run {
		defer rows.Group.Release()
	}
	return rows.Emit(leaf.push)
}

// Result returns the group that holds the rows.
func (f *Flow) Result() *cells.Group { return f.last().Cells() }

// MarkSymbols marks what the operators of a live flow hold beyond the symbols of its leaves.
// Its run must record those that it makes.
func (f *Flow) MarkSymbols(marks exec.Marks) {
	f.run.Dict.Table.MarkRecorded(marks.Marks)
	marks.AddMembers(f.run.Members)
}

// Graph returns the operator of one of a live flow's graph steps.
func (f *Flow) Graph(spec *plan.Graph) *graph.Operator {
	return f.byName[spec.String()].operator.(*graph.Operator)
}

func (n *flowNode) noteWarnings(index int, in exec.Tally) {
	if n.operator != nil {
		in.Note(index, n.operator.Warnings())
		in.Note(index, exec.Warnings{exec.TooLargeToExpand: n.omitted})
	}
}

// Tally counts the warnings of all nodes.
func (f *Flow) Tally() exec.Tally {
	all := maps.Clone(f.finished)
	for i, node := range f.nodes {
		node.noteWarnings(i, all)
	}
	return all
}

// Dimensions names those whose members a query's flow reads.
func Dimensions(query *plan.Query) (names []string) {
	for _, node := range plan.InOrder(query.Result, IsLeaf) {
		if IsLeaf(node) {
			continue
		}
		for _, feed := range node.Inputs() {
			names = append(names, feed.Dimensions()...)
		}
		if graph, ok := node.(*plan.Graph); ok {
			names = append(names, graph.Dimensions()...)
		}
	}
	return names
}
