package export

import (
	"bufio"
	"strings"
	"unicode/utf8"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// dotPrefix keeps Graphviz from obeying a column called image, URL or weight.
const dotPrefix = "data_"

// dot is a canvas.
type dot struct {
	names attributeNames
	arrow string
	// shown holds the names of the attributes that labels show: the rows' own columns.
	shown map[string]bool
}

func writeDOT(out *bufio.Writer, result *graphoid.Result) error {
	g := newGraph(result, cell.Visible)
	c := &dot{names: g.names, arrow: " -- ", shown: map[string]bool{}}
	head := "graph {\n"
	if g.directed {
		c.arrow = " -> "
		head = "digraph {\n"
	}
	for _, column := range g.others {
		c.shown[result.Columns[column].Name] = true
	}
	if _, err := out.WriteString(head); err != nil {
		return err
	}
	if err := g.draw(out, c); err != nil {
		return err
	}
	_, err := out.WriteString("}\n")
	return err
}

func (c *dot) appendNode(text []byte, node *graphNode) []byte {
	text = appendDOTString(text, "  ", node.id)
	return c.appendList(append(text, " ["...), []string{cell.Visible(node.label)}, node.attributes)
}

func (c *dot) appendHyperedge(text []byte, id string, attributes []attribute) []byte {
	text = appendDOTString(text, "  ", id)
	return c.appendList(append(text, " [shape=box, fontsize=10, "...), nil, attributes)
}

func (c *dot) appendLink(text []byte, source, target string, attributes []attribute) []byte {
	text = appendDOTString(text, "  ", source)
	text = appendDOTString(text, c.arrow, target)
	return c.appendList(append(text, " ["...), nil, attributes)
}

func (c *dot) appendSpoke(text []byte, source, target, role string) []byte {
	return c.appendLink(text, source, target, []attribute{textAttribute(c.names.role, role)})
}

// appendList ends a list of attributes: a label that rounds as a table does, then the exact values.
func (c *dot) appendList(text []byte, lines []string, attributes []attribute) []byte {
	for _, a := range attributes {
		if c.shown[a.name] {
			lines = append(lines, a.name+" = "+display(cell.Parse(a.value)))
		}
	}
	// Graphviz reads entities in labels.
	text = appendDOTString(text, "label=", strings.ReplaceAll(strings.Join(lines, "\n"), "&", "&amp;"))
	for _, a := range attributes {
		value, _ := flatten(a.value)
		text = appendDOTString(text, ", ", dotPrefix+a.name)
		text = appendDOTString(text, "=", cell.Visible(value))
	}
	return append(text, "];\n"...)
}

// appendDOTString appends before as it is, and then text in quotes.
// It joins a long text from pieces, since Graphviz 2 reads no string past 16 KiB.
func appendDOTString(data []byte, before, text string) []byte {
	const pieceBytes = 8 << 10
	data = appendAll(data, before, `"`)
	start := len(data)
	for _, r := range text {
		if len(data)-start >= pieceBytes {
			data = append(data, `" + "`...)
			start = len(data)
		}
		switch r {
		case '"', '\\':
			data = append(data, '\\', byte(r))
		case '\n':
			data = append(data, `\n`...)
		default:
			data = utf8.AppendRune(data, r)
		}
	}
	return append(data, '"')
}
