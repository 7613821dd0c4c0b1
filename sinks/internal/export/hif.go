package export

import (
	"bufio"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// hifWriter writes the lists of a HIF document, a record a line.
// It leaves write errors to its buffer, which keeps them.
type hifWriter struct {
	*graph
	out       *bufio.Writer
	separator string
}

func writeHIF(out *bufio.Writer, result *graphoid.Result) error {
	// XGI fails on a lone node that has an attribute named node.
	h := &hifWriter{graph: newGraph(result, func(id string) string { return id }, "node"), out: out}
	_, _ = out.WriteString(`{"network-type":"` + h.direction() + `"`)
	h.list("incidences", h.writeIncidences)
	h.list("edges", h.writeEdges)
	h.list("nodes", h.writeNodes)
	_, err := out.WriteString("}\n")
	return err
}

func (h *hifWriter) list(name string, writeRecords func()) {
	_, _ = h.out.WriteString(",\n\"" + name + `":[`)
	h.separator = "\n"
	writeRecords()
	_ = h.out.WriteByte(']')
}

// begin starts a record with the name of its first field.
func (h *hifWriter) begin(field string) []byte {
	record := appendAll(h.out.AvailableBuffer(), h.separator, `{"`, field, `":`)
	h.separator = ",\n"
	return record
}

// end reports whether the record was written.
func (h *hifWriter) end(record []byte, attributes ...attribute) bool {
	record = append(record, `,"attrs":`...)
	record = appendAttributes(record, attributes)
	_, err := h.out.Write(append(record, '}'))
	return err == nil
}

func (h *hifWriter) writeIncidences() {
	if h.layout == nodeRows {
		return
	}
	var incidences []incidence
	// A node can be in several roles of one side, but HIF has one incidence for it. This notes the last hyperedge of each.
	lastIn := map[incidence]int64{}
	for number, cells := range eachCopy(h.result) {
		incidences = h.appendIncidences(incidences[:0], cells)
		for _, i := range incidences {
			end := incidence{node: i.node, source: i.source}
			if lastIn[end] == number {
				continue
			}
			lastIn[end] = number
			record := strconv.AppendInt(h.begin("edge"), number, 10)
			record = cell.AppendString(append(record, `,"node":`...), i.node.id)
			if i.source {
				record = append(record, `,"direction":"tail"`...)
			} else if h.directed {
				record = append(record, `,"direction":"head"`...)
			}
			if !h.end(record, textAttribute(h.names.role, i.role)) {
				return
			}
		}
	}
}

func (h *hifWriter) writeEdges() {
	if h.layout == nodeRows {
		return
	}
	var attributes []attribute
	for number, cells := range eachCopy(h.result) {
		attributes = h.appendAttributes(attributes[:0], cells)
		record := strconv.AppendInt(h.begin("edge"), number, 10)
		if !h.end(record, attributes...) {
			return
		}
	}
}

func (h *hifWriter) writeNodes() {
	write := func(node *graphNode) bool {
		return h.end(cell.AppendString(h.begin("node"), node.id), node.attributes...)
	}
	if h.layout != nodeRows {
		for _, node := range h.nodes.inOrder {
			write(node)
		}
		return
	}
	for _, cells := range eachCopy(h.result) {
		if !write(h.nodeOfRow(cells)) {
			return
		}
	}
}
