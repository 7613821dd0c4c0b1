package export

import (
	"bufio"
	"strconv"
)

// canvas is a format that has only vertices, and edges of two ends. Each method appends one element.
type canvas interface {
	appendNode(text []byte, node *graphNode) []byte
	appendHyperedge(text []byte, id string, attributes []attribute) []byte
	appendLink(text []byte, source, target string, attributes []attribute) []byte
	appendSpoke(text []byte, source, target, role string) []byte
}

// draw writes each row as a node, as a link, or as a vertex with a spoke to each of its nodes.
// GraphML has an element for hyperedges, but NetworkX refuses it.
func (g *graph) draw(out *bufio.Writer, c canvas) error {
	var incidences []incidence
	var attributes []attribute
	drawn := 0
	for number, cells := range eachCopy(g.result) {
		text := out.AvailableBuffer()
		if g.layout == nodeRows {
			text = c.appendNode(text, g.nodeOfRow(cells))
		} else {
			incidences = g.appendIncidences(incidences[:0], cells)
			attributes = g.appendAttributes(attributes[:0], cells)
			for _, node := range g.nodes.inOrder[drawn:] {
				text = c.appendNode(text, node)
			}
			drawn = len(g.nodes.inOrder)
			text = g.appendRow(text, c, number, incidences, attributes)
		}
		if _, err := out.Write(text); err != nil {
			return err
		}
	}
	return nil
}

func (g *graph) appendRow(text []byte, c canvas, number int64, incidences []incidence, attributes []attribute) []byte {
	// A pair whose nodes roll up to the same one is a loop. Of two roles, a lone node means that the other is empty.
	if g.layout == linkRows && len(incidences) >= len(g.roles) {
		source := incidences[0]
		target := incidences[len(incidences)-1]
		if target.source {
			source, target = target, source
		}
		return c.appendLink(text, source.node.id, target.node.id, attributes)
	}
	id := hyperedgePrefix + strconv.FormatInt(number, 10)
	text = c.appendHyperedge(text, id, attributes)
	for _, i := range incidences {
		if i.source {
			text = c.appendSpoke(text, i.node.id, id, i.role)
		} else {
			text = c.appendSpoke(text, id, i.node.id, i.role)
		}
	}
	return text
}

func (g *graph) direction() string {
	if g.directed {
		return "directed"
	}
	return "undirected"
}
