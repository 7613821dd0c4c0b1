package explore

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// condition is the text of tests that must all hold.
type condition struct {
	tests []string
	// loose is set where the language cannot tell the chosen nodes from some others.
	loose bool
}

func (c *condition) add(format, subject, value string) {
	if test := fmt.Sprintf(format, subject, value); !slices.Contains(c.tests, test) {
		c.tests = append(c.tests, test)
	}
}

func (c *condition) join(other condition) {
	c.tests = append(c.tests, other.tests...)
	c.loose = c.loose || other.loose
}

func (c condition) String() string { return strings.Join(c.tests, " and ") }

// dice gives the step, or none if there is nothing to test.
func (c condition) dice() []string {
	if c.tests == nil {
		return nil
	}
	return []string{"dice " + c.String()}
}

func (c condition) negated() condition {
	if len(c.tests) == 1 {
		return condition{[]string{"not " + c.tests[0]}, c.loose}
	}
	return condition{[]string{"not (" + c.String() + ")"}, c.loose}
}

// equals holds where a column has this value.
func (s Shape) equals(column Column, cell json.RawMessage) (c condition, ok bool) {
	if column.Types != nil {
		nodes, ok := column.nodes(cell)
		return s.holdsJust(column, nodes), ok
	}
	var text *string
	if json.Unmarshal(cell, &text) != nil || text == nil {
		return c, false
	}
	subject := column.Name
	if column.Kind == timeLevel && subject != "time" {
		subject = "Time." + subject
	}
	c.add("%s = %s", subject, quoted(*text))
	return c, true
}

// holdsJust holds where a column has these nodes and no others.
func (s Shape) holdsJust(column Column, nodes []Node) (c condition) {
	oneType := len(column.Types) == 1
	needsSize := len(nodes) == 0 || column.List && (!oneType || len(nodes[0].Levels) > 1)
	if needsSize {
		c.add("size(%s) = %s", column.Name, fmt.Sprint(len(nodes)))
	}
	if len(nodes) == 0 {
		return c
	}
	if oneType && !column.List {
		for i, level := range nodes[0].Levels {
			c.add("%s = %s", column.Name+"."+level, quoted(nodes[0].Values[i]))
		}
		if column.isRole() {
			// A test without `any` would also hold on an empty role.
			for i := range c.tests {
				c.tests[i] = "any " + c.tests[i]
			}
		}
		return c
	}
	varying := 0
	for i, level := range nodes[0].Levels {
		if !oneType {
			break
		}
		var values []string
		for _, node := range nodes {
			values = append(values, quoted(node.Values[i]))
		}
		slices.Sort(values)
		values = slices.Compact(values)
		if len(values) > 1 {
			varying++
		}
		if len(values) == 1 {
			c.add("%s = %s", column.Name+"."+level, values[0])
		} else {
			c.add("%s in (%s)", column.Name+"."+level, strings.Join(values, ", "))
		}
	}
	c.loose = varying > 1
	for _, node := range nodes {
		owner := column.Name
		if !oneType && len(s.rolesOf(node.Dimension)) == 1 {
			owner = node.Dimension
		}
		c.loose = c.loose || !oneType && (owner == column.Name || len(node.Levels) > 1)
		for i, level := range node.Levels {
			c.add("any %s = %s", owner+"."+level, quoted(node.Values[i]))
		}
	}
	return c
}

// touches holds where a role has the node. With a side, only the roles of that side count, if there are any.
func (s Shape) touches(node Node, side Kind) (c condition) {
	all := s.rolesOf(node.Dimension)
	roles := narrowed(all, func(role Column) bool { return role.Kind == side })
	roles = narrowed(roles, func(role Column) bool { return role.holds(node.NodeType) })
	owners := namesOf(roles)
	if len(roles) == len(all) && (len(node.Levels) == 1 || len(all) < 2) {
		owners = []string{node.Dimension}
	}
	var choices []string
	for _, owner := range owners {
		var choice condition
		for i, level := range node.Levels {
			choice.add("any %s = %s", owner+"."+level, quoted(node.Values[i]))
		}
		c.tests = choice.tests
		choices = append(choices, choice.String())
	}
	if len(choices) > 1 {
		c.tests = []string{"(" + strings.Join(choices, " or ") + ")"}
	}
	c.loose = len(node.Levels) > 1 && slices.ContainsFunc(roles, func(role Column) bool { return role.List })
	return c
}

// narrowed keeps the columns that pass, or all if none does.
func narrowed(columns []Column, passes func(Column) bool) []Column {
	if kept := (Shape{Columns: columns}).where(passes); kept != nil {
		return kept
	}
	return columns
}

// within holds where every node of that dimension is the given one.
func within(node Node) (c condition) {
	for i, level := range node.Levels {
		c.add("%s = %s", node.Dimension+"."+level, quoted(node.Values[i]))
	}
	return c
}
