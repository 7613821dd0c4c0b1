package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/deltajoin"
	"github.com/graphcube/graphcube/topology"
)

// matchOutput turns the matches of delta joins into rows. It reads the relations as they stand.
type matchOutput interface {
	open(to batch.Sink)
	// prepare comes before the first delta join of a flush, and forget with a search from scratch.
	prepare()
	forget()
	// cost is that of write, in steps.
	cost(p *livePattern, matches []uint32, only *changedRow) int64
	// write returns the sum of the matches' weights. With a changed row it gives just the difference that this makes.
	write(p *livePattern, matches []uint32, weight int64, only *changedRow) float64
	close() error
	bytes() int
}

// changedRow is an edit that is about to be applied, and that neither makes nor ends a link.
type changedRow struct {
	relation *liveRelation
	rowEdit
}

// matchRowWriter writes a row for each match, and each choice among the rows behind its named edges.
type matchRowWriter struct {
	*liveMatches
	to batch.Sink
	// The emitter and each pattern's writer are made on first use, and last for one flush.
	emitter *batch.Emitter
	writers map[*livePattern]*patternWriter
	// behind has each edge's rows in the match in hand.
	behind [][]packedRow
}

type patternWriter struct {
	*matchWriter
	// unpacked has each edge's chosen row.
	unpacked [][]graphoid.Vector
}

func (w *matchRowWriter) open(to batch.Sink) { w.to = to }
func (*matchRowWriter) prepare()             {}
func (*matchRowWriter) forget()              {}

func (w *matchRowWriter) close() error {
	emitter := w.emitter
	w.emitter = nil
	w.writers = nil
	if emitter == nil {
		return nil
	}
	return emitter.Close()
}

func (w *matchRowWriter) writerOf(p *livePattern) *patternWriter {
	if w.emitter == nil {
		w.emitter = w.partitionEmitter(w.spec.Types(), w.to)
		w.writers = map[*livePattern]*patternWriter{}
	}
	if w.writers[p] == nil {
		slots := make([]int, len(p.Edges))
		for edge := range slots {
			slots[edge] = len(p.Nodes) + edge
		}
		writer := w.newMatchWriter(&p.Pattern, slots, w.emitter)
		w.writers[p] = &patternWriter{writer, make([][]graphoid.Vector, len(p.Edges))}
	}
	return w.writers[p]
}

// eachTerm visits each match with its rows in behind.
//
// With a changed row it visits a match once for each edge on that row's link. That edge has the change for its only
// row, those before it have their new rows, and those after it their old ones. These terms add up to the difference.
func (w *matchRowWriter) eachTerm(p *livePattern, matches []uint32, only *changedRow, visit func(match []uint32)) {
	for match := range slices.Chunk(matches, p.join.Width()) {
		var onLink []int
		w.behind = w.behind[:0]
		for i, e := range p.Edges {
			var rows []packedRow
			if e.Each && match[len(p.Nodes)+i] != deltajoin.Unplaced {
				relation, link := w.relations[e.Relation], topology.Link{From: match[e.From], To: match[e.To]}
				rows = relation.rowsOf(link)
				if only != nil && only.relation == relation && only.Link == link {
					onLink = append(onLink, i)
				}
			}
			w.behind = append(w.behind, rows)
		}
		if only == nil {
			visit(match)
		}
		for i, edge := range onLink {
			old := w.behind[edge]
			w.behind[edge] = []packedRow{only.packedRow}
			visit(match)
			if i+1 < len(onLink) {
				w.behind[edge] = withRow(slices.Clone(old), only.packedRow)
			}
		}
	}
}

func (w *matchRowWriter) cost(p *livePattern, matches []uint32, only *changedRow) int64 {
	const tooMuch = 1 << 46
	total := 0.0
	w.eachTerm(p, matches, only, func([]uint32) {
		choices, copies := 1.0, 1.0
		for _, rows := range w.behind {
			most := int64(1)
			for _, row := range rows {
				most = max(most, row.copies, -row.copies)
			}
			choices *= float64(max(len(rows), 1))
			copies *= float64(most)
		}
		total += choices * stepsPerRow / 2
		if copies > tooMuch {
			total = tooMuch
		}
	})
	return int64(min(total, tooMuch))
}

func (w *matchRowWriter) write(p *livePattern, matches []uint32, weight int64, only *changedRow) (total float64) {
	writer := w.writerOf(p)
	w.eachTerm(p, matches, only, func(match []uint32) { total += w.choose(writer, match, 0, weight) })
	return total
}

func (w *matchRowWriter) choose(writer *patternWriter, match []uint32, edge int, weight int64) (total float64) {
	for edge < len(w.behind) && w.behind[edge] == nil {
		writer.chosen[edge] = chosenRow{}
		edge++
	}
	if edge == len(w.behind) {
		writer.write(match, weight)
		return float64(weight)
	}
	types := w.relations[writer.Edges[edge].Relation].types
	if writer.unpacked[edge] == nil {
		writer.unpacked[edge] = batch.New(types).Columns
	}
	columns := writer.unpacked[edge]
	writer.chosen[edge] = chosenRow{columns: columns}
	for _, row := range w.behind[edge] {
		for i := range columns {
			columns[i].Reset()
		}
		batch.UnpackRow(columns[2:], types[2:], batch.Unpacker(row.values))
		total += w.choose(writer, match, edge+1, weight*row.copies)
	}
	return total
}

// matchedLinkCounts counts the matches that each link is in, and writes a row for those that are in any.
type matchedLinkCounts struct {
	*liveMatches
	// counts is nil from a search from scratch until it is needed.
	counts  map[markedLink]int64
	emitter *batch.Emitter
}

type markedLink struct {
	from, to uint32
	mark     int
}

func (c *matchedLinkCounts) open(to batch.Sink) { c.emitter = c.partitionEmitter(c.spec.Types(), to) }
func (c *matchedLinkCounts) forget()            { c.counts = nil }
func (c *matchedLinkCounts) close() error       { return c.emitter.Close() }

func (*matchedLinkCounts) cost(*livePattern, []uint32, *changedRow) int64 { return 0 }

func (c *matchedLinkCounts) prepare() {
	if c.counts != nil {
		return
	}
	c.counts = map[markedLink]int64{}
	c.eachMatch(func(p *livePattern, matches []uint32) {
		eachMatchedLink(&p.Pattern, matches, p.join.Width(), func(link markedLink) { c.counts[link]++ })
	})
}

func (c *matchedLinkCounts) write(p *livePattern, matches []uint32, weight int64, _ *changedRow) float64 {
	eachMatchedLink(&p.Pattern, matches, p.join.Width(), func(link markedLink) {
		before := c.counts[link]
		c.counts[link] += weight
		if before+weight == 0 {
			delete(c.counts, link)
		} else if before != 0 {
			return
		}
		columns := c.emitter.Columns[c.spec.Partition:]
		c.appendNodes(&columns[0], link.from)
		c.appendNodes(&columns[1], link.to)
		columns[2].Numbers = append(columns[2].Numbers, graphoid.Int(int64(link.mark)))
		c.emitter.EndRow(weight)
	})
	return float64(weight * int64(len(matches)/p.join.Width()))
}
