package export

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// layout is what one row stands for. It follows from the query, never from the records.
type layout int

const (
	nodeRows layout = iota
	linkRows
	hyperedgeRows
)

// graph reads a result as nodes and hyperedges, for the formats that hold graphs.
type graph struct {
	result   *graphoid.Result
	layout   layout
	directed bool
	roles    []graphRole
	// others are the columns that are no roles.
	others []int
	names  attributeNames
	nodes  *nodeRegistry
}

type graphRole struct {
	column int
	name   string
	graphoid.ColumnType
	// known finds a node by its JSON.
	known map[string]*graphNode
}

// attribute is a value of a node, a hyperedge or an incidence. It is never null.
type attribute struct {
	name  string
	value json.RawMessage
}

func textAttribute(name, text string) attribute { return attribute{name, cell.AppendString(nil, text)} }

// attributeNames are those that the formats add. Each gives way to a column or a level with the same name.
type attributeNames struct {
	kind, label, dimension, role string
	levels                       map[string]string
	columns                      []string
	// levelOrder lists the values of levels.
	levelOrder []string
}

// incidence is a node's part in a hyperedge. In a directed graph it is a source, or else a target.
type incidence struct {
	node   *graphNode
	role   string
	source bool
}

// newGraph takes a result that has a role. Ids are told apart as spell writes them.
// No attribute gets a reserved name, which the format's readers take for something else.
func newGraph(result *graphoid.Result, spell func(string) string, reserved ...string) *graph {
	g := &graph{result: result}
	sides := map[graphoid.Side]bool{}
	mostNodes := 0
	for i, t := range result.Types {
		if t.Kind != graphoid.RoleColumn {
			g.others = append(g.others, i)
			continue
		}
		g.roles = append(g.roles, graphRole{i, result.Columns[i].Name, t, map[string]*graphNode{}})
		sides[t.Side] = true
		if t.List {
			const many = 3
			mostNodes += cmp.Or(t.MostNodes, many)
		} else {
			mostNodes++
		}
	}
	g.directed = sides[graphoid.FromSide] && sides[graphoid.ToSide] && !sides[""]
	g.layout = layout(min(mostNodes-1, int(hyperedgeRows)))
	g.names = g.nameAttributes(reserved)
	g.nodes = newNodeRegistry(g.roles, g.names, spell)
	return g
}

func (g *graph) nameAttributes(reserved []string) attributeNames {
	taken := slices.Clone(reserved)
	for _, column := range g.others {
		taken = append(taken, g.result.Columns[column].Name)
	}
	take := func(name string) string {
		for slices.Contains(taken, name) {
			name = "_" + name
		}
		taken = append(taken, name)
		return name
	}
	names := attributeNames{levels: map[string]string{}, columns: make([]string, len(g.result.Columns))}
	for _, column := range g.others {
		name := g.result.Columns[column].Name
		if slices.Contains(reserved, name) {
			name = take(name)
		}
		names.columns[column] = name
	}
	for _, role := range g.roles {
		for _, t := range role.Nodes {
			for _, level := range t.Levels {
				if names.levels[level] == "" {
					names.levels[level] = take(level)
					names.levelOrder = append(names.levelOrder, names.levels[level])
				}
			}
		}
	}
	names.kind = take("kind")
	names.label = take("label")
	names.dimension = take("dimension")
	names.role = take("role")
	return names
}

// appendAttributes gives a row's columns other than its roles.
func (g *graph) appendAttributes(attributes []attribute, cells []json.RawMessage) []attribute {
	for _, column := range g.others {
		if !cell.IsNull(cells[column]) {
			attributes = append(attributes, attribute{g.names.columns[column], cells[column]})
		}
	}
	return attributes
}

// appendIncidences gives a row's nodes. In a directed graph, a mutual one is both a source and a target.
func (g *graph) appendIncidences(incidences []incidence, cells []json.RawMessage) []incidence {
	for _, role := range g.roles {
		for _, raw := range role.split(cells) {
			node := role.known[string(raw)]
			if node == nil {
				node = g.nodes.find(role.Nodes, raw)
				role.known[string(raw)] = node
			}
			incidences = append(incidences, incidence{node, role.name, g.directed && role.Side != graphoid.ToSide})
			if g.directed && role.Side == graphoid.MutualSide {
				incidences = append(incidences, incidence{node, role.name, false})
			}
		}
	}
	return incidences
}

func (r *graphRole) split(cells []json.RawMessage) []json.RawMessage {
	switch {
	case r.List:
		return cell.AppendElements(nil, cells[r.column])
	case cell.IsNull(cells[r.column]):
		return nil
	}
	return cells[r.column : r.column+1]
}

// nodeOfRow makes a new node of each row.
// Its id names the row's window, time and labels, since each has a graph of its own.
func (g *graph) nodeOfRow(cells []json.RawMessage) *graphNode {
	node := &graphNode{id: noNode, label: noNode}
	role := &g.roles[0]
	if nodes := role.split(cells); len(nodes) > 0 {
		node = g.nodes.describe(role.Nodes, nodes[0])
	}
	parts := []string{node.id}
	for _, column := range g.others {
		if g.result.Columns[column].Key && g.result.Types[column].Kind != graphoid.NumberColumn {
			text, _ := flatten(cells[column])
			parts = append(parts, text)
		}
	}
	node.id = g.nodes.uniqueID(strings.Join(parts, " @ "))
	node.attributes = g.appendAttributes(node.attributes, cells)
	return node
}
