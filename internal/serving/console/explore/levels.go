package explore

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
)

// timeAbove gives the next calendar levels up.
var timeAbove = map[string][]string{
	"time":    {"minute", "hour", "day"},
	"minute":  {"hour"},
	"hour":    {"day", "hour_of_day"},
	"day":     {"week", "month", "weekday"},
	"month":   {"quarter", "year"},
	"quarter": {"year"},
}

var timeBelow = map[string]string{
	"hour":        "minute",
	"hour_of_day": "hour",
	"day":         "hour",
	"weekday":     "day",
	"week":        "day",
	"month":       "day",
	"quarter":     "month",
	"year":        "month",
}

// neighbours lists the levels one step above and below those of a node type, in any hierarchy.
func neighbours(dimension *graphoid.Dimension, levels []string) (above, below []string) {
	for _, hierarchy := range dimension.Hierarchies {
		chain := append([]string{dimension.Key}, hierarchy...)
		for i, level := range chain {
			if !slices.Contains(levels, level) {
				continue
			}
			if i+1 < len(chain) {
				above = append(above, chain[i+1])
			}
			if i > 0 {
				below = append(below, chain[i-1])
			}
		}
	}
	return above, below
}

// levelNames lists, as a query names them, the levels next to those that the rows are at.
func levelNames(schema *graphoid.Schema, shape Shape) (above, below []string) {
	for _, column := range shape.where(func(c Column) bool { return c.isRole() || c.Kind == label }) {
		for _, t := range column.Types {
			owner := column.Name
			if column.isRole() && shape.allAt(t) {
				owner = t.Dimension
			}
			up, down := neighbours(schema.Dimension(t.Dimension), t.Levels)
			above = appendNew(above, owner+".", up...)
			below = appendNew(below, owner+".", down...)
		}
	}
	for _, column := range shape.ofKind(timeLevel) {
		above = appendNew(above, "Time.", timeAbove[column.Name]...)
		if timeBelow[column.Name] != "" {
			below = appendNew(below, "Time.", timeBelow[column.Name])
		}
	}
	return above, below
}

// dropped lists what the source's records have and the rows do not.
// A role comes back at the level of the rows' other roles of its dimension.
func dropped(schema *graphoid.Schema, source, shape Shape) (names []string) {
	rolesRenamed := slices.ContainsFunc(shape.roles(), func(c Column) bool { return source.index(c.Name) < 0 })
	for _, column := range source.Columns {
		switch {
		case shape.index(column.Name) >= 0, column.isRole() && rolesRenamed:
		case column.Kind == timeLevel && shape.ofKind(timeLevel, windowBound) == nil:
			names = appendNew(names, "Time.", "month", "day", "hour", "minute")
		case column.Kind == label && column.Types == nil:
			names = append(names, column.Name)
		case column.Types != nil:
			names = append(names, column.Name+"."+firstLevel(schema.Dimension(column.Types[0].Dimension), shape))
		}
	}
	return names
}

func firstLevel(dimension *graphoid.Dimension, shape Shape) string {
	if like := shape.rolesOf(dimension.Name); like != nil && len(like[0].Types) == 1 {
		return like[0].Types[0].Levels[0]
	}
	if len(dimension.Hierarchies) == 0 || len(dimension.Hierarchies[0]) == 0 {
		return dimension.Key
	}
	return dimension.Hierarchies[0][len(dimension.Hierarchies[0])-1]
}

func appendNew(names []string, prefix string, levels ...string) []string {
	for _, level := range levels {
		if !slices.Contains(names, prefix+level) {
			names = append(names, prefix+level)
		}
	}
	return names
}

func levelOf(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }
