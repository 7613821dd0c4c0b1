package explore

import (
	"encoding/json"
	"slices"
	"strings"
)

// NodeType is a dimension at some of its levels.
type NodeType struct {
	Dimension string   `json:"dimension"`
	Levels    []string `json:"levels"`
}

// Node is one node, with a value for each level.
type Node struct {
	NodeType
	Values []string `json:"values"`
}

func (t NodeType) equal(other NodeType) bool {
	return t.Dimension == other.Dimension && slices.Equal(t.Levels, other.Levels)
}

func (n Node) key() string {
	text, _ := json.Marshal(n) // Strings always marshal.
	return string(text)
}

// nodes reads a cell of a column that has types. It is not ok if the cell is of another form.
func (c Column) nodes(cell json.RawMessage) (nodes []Node, ok bool) {
	var items []json.RawMessage
	if string(cell) == "null" {
		return nil, true
	}
	if !c.List {
		items = append(items, cell)
	} else if json.Unmarshal(cell, &items) != nil {
		return nil, false
	}
	for _, item := range items {
		node, ok := c.node(item)
		if !ok {
			return nil, false
		}
		nodes = append(nodes, node)
	}
	return nodes, true
}

func (c Column) node(item json.RawMessage) (Node, bool) {
	var text string
	var byLevel map[string]string
	if json.Unmarshal(item, &text) != nil && json.Unmarshal(item, &byLevel) != nil {
		return Node{}, false
	}
	for _, t := range c.Types {
		node := Node{t, []string{text}}
		ok := len(t.Levels) == max(len(byLevel), 1)
		if byLevel != nil {
			node.Values = nil
			for _, level := range t.Levels {
				node.Values = append(node.Values, byLevel[level])
			}
		}
		if ok && len(c.Types) > 1 {
			node.Values[0], ok = strings.CutPrefix(node.Values[0], t.Dimension+":")
		}
		if ok {
			return node, true
		}
	}
	return Node{}, false
}
