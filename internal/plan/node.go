package plan

import (
	"fmt"
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Node yields weighted rows. Nodes form a graph without cycles, and do not change once built.
type Node interface {
	fmt.Stringer
	Types() []Type
	// Inputs lists the feeds that the node reads.
	Inputs() []*Feed
}

// Feed takes a node's rows through stateless steps, and computes columns from each.
type Feed struct {
	From    Node
	Steps   []Step
	Columns []Expr
}

// Types describes the feed's columns.
func (f *Feed) Types() []Type { return typesOf(f.Columns) }

// Walk visits every expression of the feed.
func (f *Feed) Walk(visit func(Expr)) {
	for _, step := range f.Steps {
		step.Rewrite(func(e Expr) Expr {
			Walk(e, visit)
			return e
		})
	}
	for _, column := range f.Columns {
		Walk(column, visit)
	}
}

// WalkParts visits every part of the feed's sets of nodes.
func (f *Feed) WalkParts(visit func(Part)) {
	f.Walk(func(e Expr) {
		nodes, _ := e.(Nodes)
		for _, part := range nodes.Parts {
			visit(part)
		}
	})
}

// Dimensions names the dimensions whose members the feed reads.
func (f *Feed) Dimensions() (names []string) {
	f.WalkParts(func(part Part) {
		if part.ReadsMembers() && !slices.Contains(names, part.Dimension.Name) {
			names = append(names, part.Dimension.Name)
		}
	})
	return names
}

// LevelsRead lists the levels that the feed asks a dimension's members for.
func (f *Feed) LevelsRead(dimension *graphoid.Dimension) (levels []Level) {
	f.WalkParts(func(part Part) {
		if part.Dimension == dimension {
			levels = append(levels, part.levelsRead()...)
		}
	})
	return levels
}

func typesOf(columns []Expr) []Type {
	types := make([]Type, len(columns))
	for i, column := range columns {
		types[i] = column.Type()
	}
	return types
}

// Scan yields the records of edge types, or of a dimension, in one common layout.
type Scan struct{ Sources []ScanSource }

// ScanSource maps an edge type's batches, or a dimension's, to the scan's columns.
type ScanSource struct {
	Name    string
	Columns []Expr
}

// A dimension's batch has a row for each version of each member. A delete is one that lasts no time.
const (
	MemberKeyColumn = iota
	MemberFromColumn
	MemberUntilColumn // NoTime in the last version.
	FirstMemberMeasureColumn
)

func (s *Scan) Types() []Type { return typesOf(s.Sources[0].Columns) }
func (*Scan) Inputs() []*Feed { return nil }

// Stored yields the cells that a registered view holds for one of its groups.
type Stored struct {
	View  string
	Group *Group
}

func (s *Stored) Types() []Type { return s.Group.Types() }
func (*Stored) Inputs() []*Feed { return nil }

// FoldKind is how a group combines one column. Missing numbers are skipped.
type FoldKind string

// The kinds of fold that cuboids keep. The table of aggregates defines others, which hold every value.
const (
	Sum FoldKind = "sum"
	Min FoldKind = "min"
	Max FoldKind = "max"
)

// Fold is one running aggregate of a group.
type Fold struct {
	Kind FoldKind
	// Fraction says which quantile.
	Fraction graphoid.Number
}

// Group merges the rows that agree on their first Keys columns; the other columns go to
// the folds, one each. It yields one row for each cell: the keys, the number of rows merged,
// then each fold's value. A sum is followed by the count of its values.
type Group struct {
	Feeds []*Feed
	Keys  int
	Folds []Fold
	// Total keeps the one cell of a group without keys even when no row is in it.
	Total  bool
	digest digest
}

// IsCuboid reports whether the group is fed straight from records. Cuboids are all that is
// checkpointed: every other node can be worked out again from them.
func (g *Group) IsCuboid() bool {
	_, scans := g.Feeds[0].From.(*Scan)
	return scans
}

// Key reads a key column of the group's rows.
func (g *Group) Key(i int) Input { return Input{i, g.Feeds[0].Columns[i].Type()} }

// Rows reads how many rows a cell merged.
func (g *Group) Rows() Input { return Input{g.Keys, NumberType} }

// Value reads a fold's value.
func (g *Group) Value(fold int) Input {
	column := g.Keys + 1 + fold
	for _, earlier := range g.Folds[:fold] {
		if earlier.Kind == Sum {
			column++
		}
	}
	return Input{column, NumberType}
}

// Count reads how many values went into a sum.
func (g *Group) Count(fold int) Input { return Input{g.Value(fold).Index + 1, NumberType} }

func (g *Group) Types() []Type {
	types := typesOf(g.Feeds[0].Columns[:g.Keys])
	for len(types) < g.Value(len(g.Folds)).Index {
		types = append(types, NumberType)
	}
	return types
}

func (g *Group) Inputs() []*Feed { return g.Feeds }

// MaxWindows bounds how many growing windows are shown, and how many over lasting or timeless rows.
const MaxWindows = 20_000

// WindowRange holds the windows numbered from First to Last, and none if Last is the lesser.
type WindowRange struct{ First, Last int64 }

// AllWindows is the range without bounds.
var AllWindows = WindowRange{math.MinInt64, math.MaxInt64}

// Intersect returns the windows that are in both ranges.
func (r WindowRange) Intersect(other WindowRange) WindowRange {
	return WindowRange{max(r.First, other.First), min(r.Last, other.Last)}
}

// Spread repeats each pane for every window that it is in. The first two columns come in as
// the numbers of its first and last window, and go out as a window's start and end.
type Spread struct {
	Panes   *Feed
	Windows graphoid.Windows
	// Growing starts every window where the first of the range starts.
	Growing bool
	// Range yields the first and last window of each time among the records. It bounds
	// the panes that have no bound of their own, and is nil if there can be none.
	Range *Feed
	// Joined are more such feeds, from the other sides of the query's joins.
	Joined []*Feed
	// Wanted, if not nil, holds all the windows that later filters let through. Only those count towards [MaxWindows].
	Wanted *WindowRange
	digest digest
}

func (s *Spread) Types() []Type { return s.Panes.Types() }

func (s *Spread) Inputs() []*Feed {
	if s.Range == nil {
		return []*Feed{s.Panes}
	}
	return append([]*Feed{s.Panes, s.Range}, s.Joined...)
}

// Join pairs the rows that agree on their first Keys columns.
// It yields the keys, the rest of the left row, then the rest of the right.
type Join struct {
	Left, Right *Feed
	Keys        int
	// Pairs yields the pairs. LeftAlone and RightAlone yield that side's rows that have no partner.
	Pairs, LeftAlone, RightAlone bool
	digest                       digest
}

func (j *Join) Types() []Type   { return append(j.Left.Types(), j.Right.Types()[j.Keys:]...) }
func (j *Join) Inputs() []*Feed { return []*Feed{j.Left, j.Right} }

// Top keeps the first N of the rows that agree on their first Partition columns.
type Top struct {
	From      *Feed
	Partition int
	N         int64
	// Formats says how each column sorts. Ties fall to the columns in order.
	Formats []Format
	By      SortKey
	digest  digest
}

func (t *Top) Types() []Type   { return t.From.Types() }
func (t *Top) Inputs() []*Feed { return []*Feed{t.From} }

// InOrder lists a node and all that it reads, each once and after its own inputs.
// It does not look behind a node for which stop, if given, is true.
func InOrder(root Node, stop func(Node) bool) []Node {
	return inOrder(root, func(node Node) []*Feed {
		if stop != nil && stop(node) {
			return nil
		}
		return node.Inputs()
	})
}

func inOrder(root Node, inputsOf func(Node) []*Feed) []Node {
	var ordered []Node
	seen := map[string]bool{}
	var visit func(Node)
	visit = func(node Node) {
		if seen[node.String()] {
			return
		}
		seen[node.String()] = true
		for _, feed := range inputsOf(node) {
			visit(feed.From)
		}
		ordered = append(ordered, node)
	}
	visit(root)
	return ordered
}

// FieldsRead names the levels and measures that a group takes from a dimension's members.
func (g *Group) FieldsRead(dimension *graphoid.Dimension) (names []string) {
	for _, feed := range g.Feeds {
		if scan, ok := feed.From.(*Scan); ok && scan.Sources[0].Name == dimension.Name {
			names = append(names, dimension.Measures...)
		}
		for _, level := range feed.LevelsRead(dimension) {
			if level.Derived != nil && level.Derived.Measure >= 0 {
				names = append(names, dimension.Measures[level.Derived.Measure])
			} else {
				names = append(names, dimension.Levels()[level.Base])
			}
		}
	}
	return names
}
