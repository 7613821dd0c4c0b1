package export

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

const (
	// noNode stands for the empty role of a row that is about one node.
	noNode = "(none)"
	// hyperedgePrefix starts the id of a vertex that stands for a hyperedge.
	hyperedgePrefix = "hyperedge:"
)

type graphNode struct {
	id, label  string
	attributes []attribute
}

// nodeRegistry gives each node an id that reads like it, and that no other has.
type nodeRegistry struct {
	names attributeNames
	spell func(string) string
	// types are those of all roles together.
	types      []graphoid.NodeType
	byIdentity map[string]*graphNode
	// inOrder lists the nodes as they were first met.
	inOrder []*graphNode
	// asked counts how often each id has been asked for.
	asked map[string]int
}

func newNodeRegistry(roles []graphRole, names attributeNames, spell func(string) string) *nodeRegistry {
	r := &nodeRegistry{names: names, spell: spell, byIdentity: map[string]*graphNode{}, asked: map[string]int{}}
	for _, role := range roles {
		for _, t := range role.Nodes {
			same := func(other graphoid.NodeType) bool {
				return other.Dimension == t.Dimension && slices.Equal(other.Levels, t.Levels)
			}
			if !slices.ContainsFunc(r.types, same) {
				r.types = append(r.types, t)
			}
		}
	}
	return r
}

// find returns the same node whichever role holds it.
func (r *nodeRegistry) find(types []graphoid.NodeType, raw json.RawMessage) *graphNode {
	node := r.describe(types, raw)
	identity := string(appendAttributes(nil, node.attributes))
	if known := r.byIdentity[identity]; known != nil {
		return known
	}
	node.id = r.uniqueID(node.id)
	r.byIdentity[identity] = node
	r.inOrder = append(r.inOrder, node)
	return node
}

// describe reads a node of a role that can hold these types. Its id has yet to be made unique.
func (r *nodeRegistry) describe(types []graphoid.NodeType, raw json.RawMessage) *graphNode {
	values := cell.Parse(raw).AppendTexts(nil)
	var t graphoid.NodeType
	for _, t = range types {
		if len(types) > 1 && len(values) > 0 && strings.HasPrefix(values[0], t.Dimension+":") {
			values[0] = values[0][len(t.Dimension+":"):]
			break
		}
	}
	node := &graphNode{label: strings.Join(values, "/")}
	node.attributes = []attribute{textAttribute(r.names.dimension, t.Dimension)}
	for i, value := range values[:min(len(values), len(t.Levels))] {
		node.attributes = append(node.attributes, textAttribute(r.names.levels[t.Levels[i]], value))
	}
	node.id = r.qualifier(t) + node.label
	return node
}

// qualifier is as much of a type's name as tells it from the others.
func (r *nodeRegistry) qualifier(t graphoid.NodeType) string {
	atOtherLevels := func(other graphoid.NodeType) bool {
		return other.Dimension == t.Dimension && !slices.Equal(other.Levels, t.Levels)
	}
	switch {
	case slices.ContainsFunc(r.types, atOtherLevels):
		return t.Dimension + "." + strings.Join(t.Levels, "/") + ":"
	case len(r.types) > 1:
		return t.Dimension + ":"
	}
	return ""
}

// uniqueID numbers an id that is taken, or that a hyperedge could take.
func (r *nodeRegistry) uniqueID(wanted string) string {
	wanted = r.spell(wanted)
	id := wanted
	if strings.HasPrefix(wanted, hyperedgePrefix) && r.asked[wanted] == 0 {
		r.asked[wanted] = 1
	}
	for r.asked[id] > 0 {
		r.asked[wanted]++
		id = wanted + " #" + strconv.Itoa(r.asked[wanted])
	}
	r.asked[id] = 1
	return id
}

// appendAttributes writes a JSON object.
func appendAttributes(data []byte, attributes []attribute) []byte {
	data = append(data, '{')
	for i, a := range attributes {
		if i > 0 {
			data = append(data, ',')
		}
		data = append(cell.AppendString(data, a.name), ':')
		data = append(data, a.value...)
	}
	return append(data, '}')
}
