package naive

import (
	"strings"
	"time"
)

func field(name, value string) string { return quote(name) + ":" + value }

func braces(fields []string) string { return "{" + strings.Join(fields, ",") + "}" }

// keyFields writes the key columns of a fact that is already at the shape's levels.
func (s Shape) keyFields(f fact) []string {
	var fields []string
	for _, c := range s.Columns {
		fields = append(fields, field(c.Name, columnJSON(c, f.nodes[c.Name])))
	}
	for _, level := range s.Times {
		value := "null"
		if at, ok := f.times[level]; ok {
			value = quote(TimeCell(level, at))
		}
		fields = append(fields, field(level, value))
	}
	if s.Windowed {
		start, end := "null", "null"
		if f.window != nil {
			start, end = quote(f.window.start.Format(time.RFC3339)), quote(f.window.end.Format(time.RFC3339))
		}
		fields = append(fields, field("window_start", start), field("window_end", end))
	}
	return fields
}

func (s Shape) line(f fact) string {
	fields := s.keyFields(f)
	for _, m := range s.Measures {
		value := "null"
		if m.Node != nil {
			value = columnJSON(Column{Types: m.Node, List: m.Path}, f.nodes[m.Name])
		} else if number := f.measures[m.Name]; number != nil {
			value = decimal(number)
		}
		fields = append(fields, field(m.Name, value))
	}
	return braces(fields)
}

func columnJSON(c Column, nodes []node) string {
	var items []string
	for _, n := range nodes {
		items = append(items, nodeJSON(c, n))
	}
	switch {
	case c.List:
		return "[" + strings.Join(items, ",") + "]"
	case items == nil:
		return "null"
	}
	return items[0]
}

func nodeJSON(c Column, n node) string {
	texts := nodeTexts(c.Types, n)
	switch {
	case c.numeric && texts[0] == unknown:
		return "null"
	case c.numeric:
		return texts[0]
	case len(texts) == 1:
		return quote(texts[0])
	}
	held, _ := c.held(n.dimension)
	var fields []string
	for i, level := range held.Levels {
		fields = append(fields, field(level, quote(texts[i])))
	}
	return braces(fields)
}
