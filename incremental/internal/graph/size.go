package graph

import "unsafe"

// These are estimates, which a test holds to the heap.
const (
	// linkBytes and nodeBytes are what a link and a node cost while their graph is measured.
	linkBytes = 32
	nodeBytes = 48
	// builtLinkBytes is a link in topology's arrays.
	builtLinkBytes = 16
	// graphBytes is a graph without links, which counts where each window has its own.
	graphBytes = 1024
	// numberedBytes is a node's entry in a numbering, and measuredBytes its state in one live measure.
	numberedBytes = 32
	measuredBytes = 20
	// linkEntryBytes is an entry of a map whose keys are links.
	linkEntryBytes = 48
)

func (n *numbering) numberingBytes() int { return 4*cap(n.nodes) + numberedBytes*n.span() }

// charge counts an edit as the link that it is about to become too.
func (g *liveGraph) charge() error {
	pending := (int(unsafe.Sizeof(edit{}))+builtLinkBytes)*len(g.edits) + 8*cap(g.editWeights) + 4*cap(g.noted)
	bytes := graphBytes + g.numberingBytes() + g.links.Bytes() + pending + g.output.bytes()
	for _, r := range g.relations {
		bytes += r.bytes()
	}
	g.charged.Set(g.run, bytes)
	return g.run.Check()
}

// charge counts what package temporal does not.
func (g *timedGraph) charge() error {
	bytes := graphBytes + g.numberingBytes() + 8*cap(g.uses)
	for _, r := range g.relations {
		bytes += r.values.bytes()
	}
	g.charged.Set(g.run, bytes)
	return g.run.Check()
}

// bytes takes every row to be as long as the last.
func (r *liveRelation) bytes() int {
	rowBytes := int(unsafe.Sizeof(packedRow{})) + len(r.packed)
	rows := (linkEntryBytes + rowBytes) * len(r.behind)
	if len(r.behind) > 0 {
		rows += rowBytes * (r.rows - r.links.Links())
	}
	return r.links.Bytes() + rows + (rowBytes+linkEntryBytes)*len(r.edits)
}

func (n *rowNumbers) bytes() int { return (24 + linkEntryBytes + len(n.packed)) * len(n.rows) }

func (l *liveMeasures) bytes() int { return measuredBytes * len(l.measures) * l.span() }

func (r *recomputed) bytes() int { return r.shownBytes }

func (l *liveMatches) bytes() int {
	bytes := l.out.bytes()
	if l.emitShown != nil {
		bytes += l.shownBytes
	}
	for _, p := range l.patterns {
		bytes += graphBytes + len(p.allowed)*l.span() + 4*(cap(p.before)+cap(p.after))
	}
	return bytes
}

func (*matchRowWriter) bytes() int      { return 0 }
func (c *matchedLinkCounts) bytes() int { return linkEntryBytes * len(c.counts) }

// take counts memory of the measuring's results, which last as long as its emitter.
func (m *measuring) take(bytes int) error {
	m.resultBytes += bytes
	m.charged.Add(m.run, bytes)
	return m.run.Check()
}

// release ends the measuring's charge, and returns what its emitter still holds.
func (m *measuring) release() (keptBytes int) {
	m.charged.Set(m.run, 0)
	keptBytes = m.resultBytes + 4*cap(m.nodes) + 8*cap(m.links)
	if m.built != nil {
		keptBytes += builtLinkBytes*m.size + nodeBytes*m.count
	}
	return keptBytes
}
