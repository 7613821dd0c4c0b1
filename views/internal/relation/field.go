package relation

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// FieldKind tells roles, levels of time and labels apart.
type FieldKind uint8

// The kinds of field, in the order of their columns.
const (
	RoleField FieldKind = iota
	TimeField
	LabelField
)

// Side is what a role's nodes do in a graph step.
type Side uint8

// The sides. The first two are also the numbers of a link's ends.
const (
	FromSide Side = iota
	ToSide
	MutualSide
	// MixedSide is a role that takes different sides in the edge types of a query.
	MixedSide
)

// Field is a role, a label or a level of time.
type Field struct {
	Name string
	Kind FieldKind
	// Rank orders the fields of one kind.
	Rank int

	// Parts hold a role's or label's nodes. Their shapes have the current levels, and no tag.
	Parts []plan.Part
	// Ready, if not nil, is a column that already holds the nodes at their current levels.
	Ready plan.Expr
	List  bool
	// Most bounds the nodes of a list, unless it is 0.
	Most int
	Side Side
	// BySide splits a role of MixedSide into a column for each side, for as long as rows are single edges.
	BySide []plan.Expr
	// Measured marks a graph measure whose value is a node, or an aggregate whose value is a label.
	Measured bool
	// Aggregated marks a label that an aggregate gave. It can be null, which fails every comparison.
	Aggregated bool
	// Numeric marks a label that was a measure, and is shown as a number.
	Numeric bool
	// Sequence marks a measure that is a path.
	Sequence bool
	// Matched marks a column of a match step. It holds one node or is null, and null fails every comparison.
	Matched bool
	// OfEdge marks a label of a named edge, which tells no graphs apart until a step names it.
	OfEdge bool
	// TimedBy names, for a column of a match step, the edge at whose time it climbs: one for each pattern that has one.
	TimedBy []string
	// Edges are those at whose time a condition can read a node of a match instead.
	Edges *NodeEdges
	// Ambiguity is the warning for a step that reads the history of such a node and chooses no edge.
	Ambiguity string

	// Time is a column at the level Held, and Level is the current one.
	Time        plan.Expr
	Held, Level graphoid.TimeLevel
}

// DimensionName is "" for plain text.
func DimensionName(part plan.Part) string {
	if part.Dimension == nil {
		return ""
	}
	return part.Dimension.Name
}

// IsRole reports whether the field holds nodes of the hyperedge.
func (f Field) IsRole() bool { return f.Kind == RoleField }

// IsLabel reports whether the field holds a value that describes the hyperedge.
func (f Field) IsLabel() bool { return f.Kind == LabelField }

// IsTime reports whether the field is a level of time.
func (f Field) IsTime() bool { return f.Kind == TimeField }

// IsExactTime reports whether the field is time at its finest level.
func (f Field) IsExactTime() bool { return f.IsTime() && f.Level == graphoid.ExactTime }

// Types returns one part of each dimension, in the order of their tags.
func (f Field) Types() []plan.Part {
	types := slices.Clone(f.Parts)
	slices.SortStableFunc(types, func(a, b plan.Part) int {
		return graphoid.CompareText(DimensionName(a), DimensionName(b))
	})
	return slices.CompactFunc(types, func(a, b plan.Part) bool { return a.Dimension == b.Dimension })
}

// Holds reports whether the field has nodes of a dimension, or plain text for "".
func (f Field) Holds(dimension string) bool {
	return slices.ContainsFunc(f.Parts, func(part plan.Part) bool { return DimensionName(part) == dimension })
}

// Nodes builds the field's set from its parts.
func (f Field) Nodes() plan.Nodes { return f.NodesOf(f.Parts) }

// NodesOf builds a set of some of the field's parts, written as in the whole.
func (f Field) NodesOf(parts []plan.Part) plan.Nodes {
	types := f.Types()
	nodes := plan.Nodes{Parts: slices.Clone(parts)}
	for _, part := range types {
		nodes.Width = max(nodes.Width, len(part.Levels))
	}
	if len(types) > 1 {
		nodes.Width++
	}
	for i, part := range parts {
		nodes.Parts[i].Tag = TagOf(types, part.Dimension)
	}
	return nodes
}

// TagOf tells a dimension's nodes from the others in a set of the given types.
func TagOf(types []plan.Part, dimension *graphoid.Dimension) int {
	if len(types) <= 1 {
		return plan.NoTag
	}
	return slices.IndexFunc(types, func(t plan.Part) bool { return t.Dimension == dimension })
}

// Value computes the field at its current levels.
func (f Field) Value() plan.Expr {
	switch {
	case f.IsTime() && f.Held == f.Level:
		return f.Time
	case f.IsTime():
		return plan.Calendar{Of: f.Time, From: f.Held, To: f.Level}
	case f.Ready != nil:
		return f.Ready
	}
	return f.Nodes()
}

// Format says how the field's values are written and sorted.
func (f Field) Format() plan.Format {
	format := plan.Format{List: f.List, Sequence: f.Sequence, TimeLevel: f.Level}
	for _, part := range f.Types() {
		nodeType := plan.NodeType{Dimension: DimensionName(part)}
		for _, level := range part.Levels {
			nodeType.Levels = append(nodeType.Levels, level.Name)
		}
		format.Types = append(format.Types, nodeType)
	}
	return format
}

func (f Field) columnType() graphoid.ColumnType {
	if f.IsTime() {
		return timeType(f.Level)
	}
	if f.Numeric {
		return graphoid.ColumnType{Kind: graphoid.NumberColumn}
	}
	column := graphoid.ColumnType{Kind: graphoid.LabelColumn, List: f.List, Nodes: f.Format().Types}
	if f.IsRole() {
		column.Kind = graphoid.RoleColumn
		column.Side = shownSides[f.Side]
	}
	if f.IsRole() && f.List {
		column.MostNodes = f.Most
	}
	return column
}

var shownSides = map[Side]graphoid.Side{
	FromSide: graphoid.FromSide, ToSide: graphoid.ToSide, MutualSide: graphoid.MutualSide,
}

func timeType(level graphoid.TimeLevel) graphoid.ColumnType {
	return graphoid.ColumnType{Kind: graphoid.TimeColumn, Level: level.String()}
}

// MostNodes bounds the nodes that some roles hold together. It is 0 where there is no bound.
func MostNodes(roles ...Field) (most int) {
	for _, role := range roles {
		switch {
		case !role.List:
			most++
		case role.Most == 0:
			return 0
		default:
			most += role.Most
		}
	}
	return most
}

// HeldIn describes the field once a column holds it at its current levels.
func (f Field) HeldIn(column, moment plan.Expr) Field {
	if f.IsTime() {
		f.Time = column
		f.Held = f.Level
		return f
	}
	types := f.Types()
	f.Ready = column
	f.Parts, f.BySide, f.TimedBy, f.Edges = nil, nil, nil, nil
	for _, part := range types {
		f.Parts = append(f.Parts, newPart(column, TagOf(types, part.Dimension), part.Dimension, part.Levels, moment))
	}
	return f
}

// WithLevels sets the levels of the field's nodes of one dimension.
func (f Field) WithLevels(dimension *graphoid.Dimension, levels []plan.Level) Field {
	f.Parts = slices.Clone(f.Parts)
	for i, part := range f.Parts {
		if part.Dimension == dimension {
			if !slices.EqualFunc(part.Levels, levels, plan.Level.Same) {
				f.Ready = nil
			}
			f.Parts[i].Levels = levels
		}
	}
	return f
}

// Without takes some of the field's parts out.
func (f Field) Without(drops func(plan.Part) bool) Field {
	if slices.ContainsFunc(f.Parts, drops) {
		f.Parts = slices.DeleteFunc(slices.Clone(f.Parts), drops)
		f.Ready = nil
	}
	return f
}

// WithTimeLevel sets the level of a time field, which is also its name.
func (f Field) WithTimeLevel(level graphoid.TimeLevel) Field {
	f.Name = level.String()
	f.Level = level
	return f
}

func newPart(column plan.Expr, tag int, dimension *graphoid.Dimension, held []plan.Level, moment plan.Expr) plan.Part {
	return plan.Part{
		Source: column, SourceTag: tag, Dimension: dimension, Held: held,
		At: momentFor(dimension, moment), Shape: plan.Shape{Tag: plan.NoTag, Levels: held},
	}
}

// BottomPart reads a column of keys, or of plain text if dimension is nil.
func BottomPart(column plan.Expr, dimension *graphoid.Dimension, moment plan.Expr) plan.Part {
	key := plan.Level{}
	if dimension != nil {
		key.Name = dimension.Key
	}
	return newPart(column, plan.NoTag, dimension, []plan.Level{key}, moment)
}

// TextPart reads a column of plain text.
func TextPart(column plan.Expr) plan.Part { return BottomPart(column, nil, nil) }

// ExactTimeField reads a column of times at their finest level.
func ExactTimeField(column plan.Expr) Field {
	return Field{Name: graphoid.ExactTime.String(), Kind: TimeField, Time: column}
}

// momentFor drops the moment where members have no history, so that it does not tell equal plans apart.
func momentFor(dimension *graphoid.Dimension, moment plan.Expr) plan.Expr {
	if dimension == nil || dimension.ValidFrom == "" {
		return nil
	}
	return moment
}

// FieldIndex finds a field by its name, or returns -1.
func FieldIndex(fields []Field, name string) int {
	return slices.IndexFunc(fields, func(f Field) bool { return f.Name == name })
}

// Unite gathers the roles among fields into one. The nodes of each type must be at one level.
func Unite(word syntax.Token, fields []Field) Field {
	united := Field{Name: "nodes", List: true, Side: MutualSide}
	var roles []Field
	for _, f := range fields {
		if !f.IsRole() {
			continue
		}
		for _, part := range f.Parts {
			for _, other := range roles {
				requireSameLevels(word, f.Name, part, other)
			}
		}
		roles = append(roles, f)
		united.Parts = append(united.Parts, f.Parts...)
	}
	switch len(roles) {
	case 0:
		word.Fail("%s needs nodes, but no role is left; "+
			"keep one in the steps before it, since by drops the roles that it does not name", word.Text)
	case 1:
		united.Ready = roles[0].Ready
	}
	united.Most = MostNodes(roles...)
	return united
}

func requireSameLevels(word syntax.Token, role string, part plan.Part, other Field) {
	for _, otherPart := range other.Parts {
		if part.Dimension == otherPart.Dimension && !slices.EqualFunc(part.Levels, otherPart.Levels, plan.Level.Same) {
			word.Fail("%s needs all %s roles at one level, but %s is at %s and %s at %s; write by %[2]s.%[6]s",
				word.Text, part.Dimension.Name, other.Name, LevelNames(otherPart.Levels), role, LevelNames(part.Levels))
		}
	}
}

// OnlyTypes keeps the field's nodes of the given dimensions.
func OnlyTypes(f Field, dimensions []string) Field {
	return f.Without(func(part plan.Part) bool { return !slices.Contains(dimensions, DimensionName(part)) })
}

// LevelNames lists levels for a message.
func LevelNames(levels []plan.Level) string { return strings.Join(NamesOfLevels(levels), " and ") }

// NamesOfLevels returns each level's name.
func NamesOfLevels(levels []plan.Level) []string {
	names := make([]string, len(levels))
	for i, level := range levels {
		names[i] = level.Name
	}
	return names
}
