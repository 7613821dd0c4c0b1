package views

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

type fieldKind uint8

const (
	roleField fieldKind = iota
	timeField
	labelField
)

// side is what a role's nodes do in a graph step.
type side uint8

const (
	fromSide side = iota
	toSide
	mutualSide
	// mixedSide is a role that takes different sides in the edge types of a query.
	mixedSide
)

// field is a role, a label or a level of time.
type field struct {
	name string
	kind fieldKind
	// rank orders the fields of one kind.
	rank int

	// parts hold a role's or label's nodes. Their shapes have the current levels, and no tag.
	parts []plan.Part
	// ready, if not nil, is a column that already holds the nodes at their current levels.
	ready plan.Expr
	list  bool
	// most bounds the nodes of a list, unless it is 0.
	most int
	side side
	// bySide splits a role of mixedSide into a column for each side, for as long as rows are single edges.
	bySide []plan.Expr
	// measured marks a graph measure whose value is a node.
	measured bool
	// sequence marks a measure that is a path.
	sequence bool
	// matched marks a column of a match step. It holds one node or is null, and null fails every comparison.
	matched bool
	// ofEdge marks a label of a named edge, which tells no graphs apart until a step names it.
	ofEdge bool
	// timedBy names, for a column of a match step, the edge at whose time it climbs: one for each pattern that has one.
	timedBy []string
	// edges are those at whose time a condition can read a node of a match instead.
	edges *nodeEdges
	// ambiguity is the warning for a step that reads the history of such a node and chooses no edge.
	ambiguity string

	// time is a column at level held, and level is the current one.
	time        plan.Expr
	held, level graphoid.TimeLevel
}

func dimensionName(part plan.Part) string {
	if part.Dimension == nil {
		return ""
	}
	return part.Dimension.Name
}

// types returns one part of each dimension, in the order of their tags.
func (f field) types() []plan.Part {
	types := slices.Clone(f.parts)
	slices.SortStableFunc(types, func(a, b plan.Part) int { return graphoid.CompareText(dimensionName(a), dimensionName(b)) })
	return slices.CompactFunc(types, func(a, b plan.Part) bool { return a.Dimension == b.Dimension })
}

func (f field) holds(dimension string) bool {
	return slices.ContainsFunc(f.parts, func(part plan.Part) bool { return dimensionName(part) == dimension })
}

// nodes builds the field's set from its parts.
func (f field) nodes() plan.Nodes { return f.nodesOf(f.parts) }

// nodesOf builds a set of some of the field's parts, written as in the whole.
func (f field) nodesOf(parts []plan.Part) plan.Nodes {
	types := f.types()
	nodes := plan.Nodes{Parts: slices.Clone(parts)}
	for _, part := range types {
		nodes.Width = max(nodes.Width, len(part.Levels))
	}
	if len(types) > 1 {
		nodes.Width++
	}
	for i, part := range parts {
		nodes.Parts[i].Tag = plan.NoTag
		if len(types) > 1 {
			nodes.Parts[i].Tag = slices.IndexFunc(types, func(t plan.Part) bool { return t.Dimension == part.Dimension })
		}
	}
	return nodes
}

func (f field) value() plan.Expr {
	switch {
	case f.kind == timeField && f.held == f.level:
		return f.time
	case f.kind == timeField:
		return plan.Calendar{Of: f.time, From: f.held, To: f.level}
	case f.ready != nil:
		return f.ready
	}
	return f.nodes()
}

func (f field) format() plan.Format {
	format := plan.Format{List: f.list, Sequence: f.sequence, TimeLevel: f.level}
	for _, part := range f.types() {
		nodeType := plan.NodeType{Dimension: dimensionName(part)}
		for _, level := range part.Levels {
			nodeType.Levels = append(nodeType.Levels, level.Name)
		}
		format.Types = append(format.Types, nodeType)
	}
	return format
}

func (f field) columnType() graphoid.ColumnType {
	switch f.kind {
	case timeField:
		return timeType(f.level)
	case labelField:
		return graphoid.ColumnType{Kind: graphoid.LabelColumn, List: f.list, Nodes: f.format().Types}
	}
	sides := [...]graphoid.Side{fromSide: graphoid.FromSide, toSide: graphoid.ToSide, mutualSide: graphoid.MutualSide, mixedSide: ""}
	role := graphoid.ColumnType{Kind: graphoid.RoleColumn, Side: sides[f.side], List: f.list, Nodes: f.format().Types}
	if f.list {
		role.MostNodes = f.most
	}
	return role
}

func timeType(level graphoid.TimeLevel) graphoid.ColumnType {
	return graphoid.ColumnType{Kind: graphoid.TimeColumn, Level: level.String()}
}

// mostNodes bounds the nodes that some roles hold together. It is 0 where there is no bound.
func mostNodes(roles ...field) (most int) {
	for _, role := range roles {
		switch {
		case !role.list:
			most++
		case role.most == 0:
			return 0
		default:
			most += role.most
		}
	}
	return most
}

// heldIn describes the field once a column holds it at its current levels.
func (f field) heldIn(column, moment plan.Expr) field {
	if f.kind == timeField {
		f.time, f.held = column, f.level
		return f
	}
	types := f.types()
	f.ready, f.parts, f.bySide, f.timedBy = column, nil, nil, nil
	f.edges = nil
	for tag, part := range types {
		if len(types) == 1 {
			tag = plan.NoTag
		}
		f.parts = append(f.parts, newPart(column, tag, part.Dimension, part.Levels, moment))
	}
	return f
}

// withLevels sets the levels of the field's nodes of one dimension.
func (f field) withLevels(dimension *graphoid.Dimension, levels []plan.Level) field {
	f.parts = slices.Clone(f.parts)
	for i, part := range f.parts {
		if part.Dimension == dimension {
			if !slices.EqualFunc(part.Levels, levels, plan.Level.Same) {
				f.ready = nil
			}
			f.parts[i].Levels = levels
		}
	}
	return f
}

// without takes some of the field's parts out.
func (f field) without(drops func(plan.Part) bool) field {
	if slices.ContainsFunc(f.parts, drops) {
		f.parts, f.ready = slices.DeleteFunc(slices.Clone(f.parts), drops), nil
	}
	return f
}

func (f field) withTimeLevel(level graphoid.TimeLevel) field {
	f.name, f.level = level.String(), level
	return f
}

func newPart(column plan.Expr, tag int, dimension *graphoid.Dimension, levels []plan.Level, moment plan.Expr) plan.Part {
	return plan.Part{
		Source: column, SourceTag: tag, Dimension: dimension, Held: levels,
		At: momentFor(dimension, moment), Shape: plan.Shape{Tag: plan.NoTag, Levels: levels},
	}
}

// bottomPart reads a column of keys, or of plain text if dimension is nil.
func bottomPart(column plan.Expr, dimension *graphoid.Dimension, moment plan.Expr) plan.Part {
	key := plan.Level{}
	if dimension != nil {
		key.Name = dimension.Key
	}
	return newPart(column, plan.NoTag, dimension, []plan.Level{key}, moment)
}

// momentFor drops the moment where members have no history, so that it does not tell equal plans apart.
func momentFor(dimension *graphoid.Dimension, moment plan.Expr) plan.Expr {
	if dimension == nil || dimension.ValidFrom == "" {
		return nil
	}
	return moment
}

func fieldIndex(fields []field, name string) int {
	return slices.IndexFunc(fields, func(f field) bool { return f.name == name })
}

// unite gathers the roles among fields into one. The nodes of each type must be at one level.
func unite(word token, fields []field) field {
	united := field{name: "nodes", list: true, side: mutualSide}
	var roles []field
	for _, f := range fields {
		if f.kind != roleField {
			continue
		}
		for _, part := range f.parts {
			for _, other := range roles {
				requireSameLevels(word, f.name, part, other)
			}
		}
		roles, united.parts = append(roles, f), append(united.parts, f.parts...)
	}
	switch len(roles) {
	case 0:
		word.fail("%s needs nodes, but no role is left; keep one in the steps before it, since by drops the roles that it does not name", word.text)
	case 1:
		united.ready = roles[0].ready
	}
	united.most = mostNodes(roles...)
	return united
}

func requireSameLevels(word token, role string, part plan.Part, other field) {
	for _, otherPart := range other.parts {
		if part.Dimension == otherPart.Dimension && !slices.EqualFunc(part.Levels, otherPart.Levels, plan.Level.Same) {
			word.fail("%s needs all %s roles at one level, but %s is at %s and %s at %s; write by %[2]s.%[6]s",
				word.text, part.Dimension.Name, other.name, levelNames(otherPart.Levels), role, levelNames(part.Levels))
		}
	}
}
