package export

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// graphML is a canvas. GraphML declares each attribute under a key, once for vertices and once for edges.
type graphML struct {
	names                attributeNames
	vertexKeys, edgeKeys map[string]string
}

func writeGraphML(out *bufio.Writer, result *graphoid.Result) error {
	// NetworkX merges parallel edges that have the same key.
	g := newGraph(result, spellForXML, "key")
	c := &graphML{names: g.names, vertexKeys: map[string]string{}, edgeKeys: map[string]string{}}
	head := []byte(xml.Header + `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">` + "\n")
	declare := func(keys map[string]string, element, name, valueType string) {
		keys[name] = "k" + strconv.Itoa(len(c.vertexKeys)+len(c.edgeKeys))
		const line = `  <key id="%s" for="%s" attr.name="%s" attr.type="%s"/>` + "\n"
		head = fmt.Appendf(head, line, keys[name], element, appendXML(nil, name), valueType)
	}
	for _, name := range append([]string{g.names.kind, g.names.label, g.names.dimension}, g.names.levelOrder...) {
		declare(c.vertexKeys, "node", name, "string")
	}
	if g.layout != nodeRows {
		declare(c.edgeKeys, "edge", g.names.role, "string")
	}
	surveys := surveyColumns(result)
	for _, column := range g.others {
		name := g.names.columns[column]
		valueType := graphMLType(result.Types[column], surveys[column])
		declare(c.vertexKeys, "node", name, valueType)
		if g.layout == linkRows {
			declare(c.edgeKeys, "edge", name, valueType)
		}
	}
	head = appendAll(head, `  <graph edgedefault="`, g.direction(), "\">\n")
	if _, err := out.Write(head); err != nil {
		return err
	}
	if err := g.draw(out, c); err != nil {
		return err
	}
	_, err := out.WriteString("  </graph>\n</graphml>\n")
	return err
}

func graphMLType(t graphoid.ColumnType, values survey) string {
	switch {
	case t.Kind != graphoid.NumberColumn:
		return "string"
	case values.beyondInt64:
		return "double"
	}
	return "long"
}

func (c *graphML) appendNode(text []byte, node *graphNode) []byte {
	kind := textAttribute(c.names.kind, "node")
	return c.appendVertex(text, node.id, node.attributes, kind, textAttribute(c.names.label, node.label))
}

func (c *graphML) appendHyperedge(text []byte, id string, attributes []attribute) []byte {
	return c.appendVertex(text, id, attributes, textAttribute(c.names.kind, "hyperedge"))
}

func (c *graphML) appendVertex(text []byte, id string, attributes []attribute, leading ...attribute) []byte {
	text = appendXML(append(text, `    <node id="`...), id)
	text = append(text, `">`...)
	text = appendData(text, c.vertexKeys, leading)
	text = appendData(text, c.vertexKeys, attributes)
	return append(text, "</node>\n"...)
}

func (c *graphML) appendLink(text []byte, source, target string, attributes []attribute) []byte {
	text = appendXML(append(text, `    <edge source="`...), source)
	text = appendXML(append(text, `" target="`...), target)
	text = append(text, `">`...)
	text = appendData(text, c.edgeKeys, attributes)
	return append(text, "</edge>\n"...)
}

func (c *graphML) appendSpoke(text []byte, source, target, role string) []byte {
	return c.appendLink(text, source, target, []attribute{textAttribute(c.names.role, role)})
}

func appendData(text []byte, keys map[string]string, attributes []attribute) []byte {
	for _, a := range attributes {
		value, _ := flatten(a.value)
		text = appendAll(text, `<data key="`, keys[a.name], `">`)
		text = append(appendXML(text, value), "</data>"...)
	}
	return text
}

// appendXML suits content and attributes alike. A parser would turn a bare tab or line end into something else.
func appendXML(data []byte, text string) []byte {
	for _, r := range spellForXML(text) {
		isMarkup := r == '&' || r == '<' || r == '>' || r == '"'
		if isMarkup || r < ' ' || r > '~' && cell.IsHidden(r) {
			data = fmt.Appendf(data, "&#%d;", r)
		} else {
			data = utf8.AppendRune(data, r)
		}
	}
	return data
}

// spellForXML writes out, as \x01, the characters that XML cannot hold in any form.
func spellForXML(text string) string {
	return cell.SpellOut(text, func(r rune) bool {
		isControl := r < ' ' && r != '\t' && r != '\n' && r != '\r'
		return isControl || r == 0xFFFE || r == 0xFFFF
	})
}
