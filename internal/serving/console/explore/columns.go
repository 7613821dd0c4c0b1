package explore

import (
	"regexp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// Shape describes the rows of a query.
type Shape struct {
	Columns []Column `json:"columns"`
	// Unmerged is set where equal rows can repeat.
	Unmerged bool `json:"unmerged"`
}

// Column describes one column.
type Column struct {
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
	List bool   `json:"list,omitempty"`
	// Additive marks a measure whose values in several rows add up to something that has a meaning.
	Additive bool `json:"additive,omitempty"`
	// Types is set where the column holds nodes of a dimension.
	Types []NodeType `json:"types,omitempty"`
}

// Kind says what a column is to its row.
type Kind string

const (
	fromRole    Kind = "from"
	toRole      Kind = "to"
	mutualRole  Kind = "mutual"
	timeLevel   Kind = "time"
	label       Kind = "label"
	windowBound Kind = "window"
	measure     Kind = "measure"
)

// ShapeOf checks a query without running it. A fault in it is a [*views.Error].
func ShapeOf(catalog views.Catalog, query string) (Shape, error) {
	compiled, err := catalog.Compile(query, nil)
	if err != nil {
		return Shape{}, err
	}
	shape := Shape{Columns: []Column{}, Unmerged: compiled.Copies != nil}
	full := split(query).expanded(catalog).String()
	for _, planned := range compiled.Columns {
		column := Column{Name: planned.Name, Kind: kindOf(planned), List: planned.Format.List}
		column.Additive = planned.Type.Kind == graphoid.NumberColumn && (shape.Unmerged || isCountOrSum(full, column.Name))
		for _, t := range planned.Format.Types {
			if t.Dimension != "" {
				column.Types = append(column.Types, NodeType(t))
			}
		}
		shape.Columns = append(shape.Columns, column)
	}
	return shape, nil
}

func kindOf(column plan.Column) Kind {
	t := column.Type
	switch {
	case t.Kind == graphoid.NumberColumn, !column.Key:
		return measure
	case column.Name == "window_start", column.Name == "window_end":
		return windowBound
	case t.Kind == graphoid.TimeColumn:
		return timeLevel
	case t.Kind == graphoid.LabelColumn:
		return label
	case t.Side == graphoid.FromSide:
		return fromRole
	case t.Side == graphoid.ToSide:
		return toRole
	}
	return mutualRole
}

var (
	definition  = regexp.MustCompile(`([\pL\pN\pM_]+)\s*=\s*(\w+)\s*\(`)
	defaultName = regexp.MustCompile(`^(count$|count_|sum_)`)
)

// isCountOrSum goes by a measure's last definition, or else by the name that such aggregates get.
func isCountOrSum(query, name string) bool {
	for _, match := range slices.Backward(definition.FindAllStringSubmatch(query, -1)) {
		if match[1] == name {
			return match[2] == "count" || match[2] == "sum"
		}
	}
	return defaultName.MatchString(name)
}

func (s Shape) index(name string) int {
	return slices.IndexFunc(s.Columns, func(c Column) bool { return c.Name == name })
}

func (s Shape) where(holds func(Column) bool) (columns []Column) {
	for _, column := range s.Columns {
		if holds(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

func (s Shape) roles() []Column { return s.where(Column.isRole) }

func (s Shape) ofKind(kinds ...Kind) []Column {
	return s.where(func(c Column) bool { return slices.Contains(kinds, c.Kind) })
}

func (s Shape) rolesOf(dimension string) []Column {
	return s.where(func(c Column) bool {
		return c.isRole() && slices.ContainsFunc(c.Types, func(t NodeType) bool { return t.Dimension == dimension })
	})
}

// allAt reports whether the roles hold a dimension at these levels and no others.
func (s Shape) allAt(t NodeType) bool {
	roles := s.rolesOf(t.Dimension)
	return roles != nil && !slices.ContainsFunc(roles, func(c Column) bool { return !c.holds(t) })
}

func namesOf(columns []Column) (names []string) {
	for _, column := range columns {
		names = append(names, column.Name)
	}
	return names
}

func (c Column) isRole() bool {
	return c.Kind == fromRole || c.Kind == toRole || c.Kind == mutualRole
}

func (c Column) isNumber() bool { return c.Kind == measure && c.Types == nil }

func (c Column) holds(t NodeType) bool { return slices.ContainsFunc(c.Types, t.equal) }
