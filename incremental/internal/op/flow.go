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
	"github.com/graphcube/graphcube/internal/plan"
)

// operator is a node of a plan at work. It takes weighted rows at any time,
// and on flush yields how its own rows have changed since the last one.
type operator interface {
	Input(i int) batch.Sink
	Flush(to batch.Sink) error
	Warnings() exec.Warnings
}

// Flow runs the part of a plan that comes after its leaves, whose rows are pushed in from outside.
type Flow struct {
	Run *exec.Run
	// Nodes come after their inputs. The last is the result, which is never flushed.
	Nodes         []*flowNode
	byName        map[string]*flowNode
	memberReaders []*memberReader
	// finished has the caveats of the nodes that have been let go.
	finished exec.Tally
}

type flowNode struct {
	Spec plan.Node
	// Operator is nil at a leaf.
	Operator operator
	readers  []batch.Sink
	omitted  int64
}

// memberReader is a feed that reads members. It keeps its input, to climb it again when they change.
type memberReader struct {
	dimensions []string
	input      *cells.Group
	program    *expr.Program
}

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
	f := &Flow{Run: r, byName: map[string]*flowNode{}, finished: exec.Tally{}}
	for _, spec := range plan.InOrder(result, leaf) {
		node := &flowNode{Spec: spec}
		f.Nodes, f.byName[spec.String()] = append(f.Nodes, node), node
		if leaf(spec) {
			continue
		}
		node.Operator = newOperator(r, spec)
		if e, ok := node.Operator.(*enrich); ok && !r.Live && f.comesFirst(e.spec.Values.From, e.spec.Rows.From) {
			e.straightTo = node.push
		}
		for i, feed := range spec.Inputs() {
			from := f.byName[feed.From.String()]
			from.readers = append(from.readers, f.reader(feed, &node.omitted, node.Operator.Input(i)))
		}
	}
	return f
}

func (f *Flow) comesFirst(a, b plan.Node) bool {
	return slices.Index(f.Nodes, f.byName[a.String()]) < slices.Index(f.Nodes, f.byName[b.String()])
}

func newOperator(r *exec.Run, spec plan.Node) operator {
	switch spec := spec.(type) {
	case *plan.Spread:
		return newSpread(r, spec)
	case *plan.Join:
		return newJoin(r, spec)
	case *plan.Top:
		return newTop(r, spec)
	case *plan.Enrich:
		return newEnrich(r, spec)
	case *plan.Graph:
		return graph.New(r, spec)
	}
	return cells.For(r, spec.(*plan.Group))
}

func (f *Flow) reader(feed *plan.Feed, omitted *int64, to batch.Sink) batch.Sink {
	p := expr.Compile(f.Run, feed.Steps, feed.Columns, omitted, to)
	dimensions := feed.Dimensions()
	if !f.Run.Live || dimensions == nil {
		return p.Push
	}
	c := &memberReader{dimensions, cells.New(f.Run, feed.From.Types(), nil), p}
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
	f.Run.Coverage = &at.Coverage
	old, members := f.Run.Members, at.Members
	for _, c := range f.memberReaders {
		if !slices.ContainsFunc(c.dimensions, func(name string) bool { return old[name] != members[name] }) {
			continue
		}
		err := c.input.EmitCounted(func(b *graphoid.Batch) error {
			f.Run.Members = old
			if err := c.program.Push(batch.Negated(b)); err != nil {
				return err
			}
			f.Run.Members = members
			return c.program.Push(b)
		})
		if err != nil {
			return err
		}
	}
	f.Run.Members = members
	return nil
}

// Flush has each leaf push its rows in turn, and carries them through to the result.
func (f *Flow) Flush(leaves map[string]*cells.Rows) error {
	for i, node := range f.Nodes[:len(f.Nodes)-1] {
		var err error
		if name := node.Spec.String(); node.Operator == nil {
			err = leaves[name].Emit(node.push)
			delete(leaves, name)
		} else {
			err = node.Operator.Flush(node.push)
		}
		if err != nil {
			return err
		}
		if !f.Run.Live {
			// Nothing reads it again, and it may be large.
			node.noteWarnings(i, f.finished)
			node.Operator, node.readers, node.omitted = nil, nil, 0
		}
	}
	f.Result().Compact()
	return nil
}

func (f *Flow) Result() *cells.Group { return f.Nodes[len(f.Nodes)-1].Operator.(*cells.Group) }

func (n *flowNode) noteWarnings(index int, in exec.Tally) {
	if n.Operator != nil {
		in.Note(index, n.Operator.Warnings())
		in.Note(index, exec.Warnings{exec.TooLargeToExpand: n.omitted})
	}
}

func (f *Flow) Tally() exec.Tally {
	all := maps.Clone(f.finished)
	for i, node := range f.Nodes {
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
