package graph

import (
	"cmp"
	"errors"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// matchLimits hold for each pattern in each graph. They allow about ten seconds, and a few hundred megabytes.
var matchLimits = topology.MatchLimits{Steps: 2_000_000_000, Matches: 50_000_000}

// relation is the links that some edges of a pattern stand for, with the rows behind them.
type relation struct {
	graph *topology.Graph
	// rows has the relation's columns from the ends on. The entries are sorted by their links.
	rows    *graphoid.Batch
	entries []relationEntry
}

type relationEntry struct {
	link topology.Link
	row  int32
}

func compareLinks(a, b topology.Link) int {
	return cmp.Compare(uint64(a.From)<<32|uint64(a.To), uint64(b.From)<<32|uint64(b.To))
}

func (m *measuring) newRelation(index int) *relation {
	r := &relation{rows: batch.New(m.spec.Relations[index].Types()[m.spec.Partition:])}
	_ = m.relations[index](func(b *graphoid.Batch) error { // It does not fail.
		var kept []int32
		for row := range b.Len {
			link := topology.Link{From: m.numberOf(b.Columns[0].Set(row)), To: m.numberOf(b.Columns[1].Set(row))}
			if link.From != link.To {
				r.entries = append(r.entries, relationEntry{link, int32(len(r.entries))})
				kept = append(kept, int32(row))
				r.rows.Weights = append(r.rows.Weights, b.Weights[row])
			}
		}
		for i := 2; i < len(b.Columns); i++ {
			r.rows.Columns[i].AppendRows(&b.Columns[i], kept)
		}
		return nil
	})
	slices.SortFunc(r.entries, func(a, b relationEntry) int { return compareLinks(a.link, b.link) })
	links := make([]topology.Link, len(r.entries))
	for i, entry := range r.entries {
		links[i] = entry.link
	}
	r.graph = topology.New(m.count, slices.Compact(links))
	return r
}

func (r *relation) behind(link topology.Link) []relationEntry {
	compare := func(entry relationEntry, link topology.Link) int { return compareLinks(entry.link, link) }
	first, _ := slices.BinarySearchFunc(r.entries, link, compare)
	end := first
	for end < len(r.entries) && r.entries[end].link == link {
		end++
	}
	return r.entries[first:end]
}

// found holds the matches of one pattern.
type found struct {
	plan.Pattern
	relations []*relation
	width     int
	runs      [][]uint32
	// slots gives, for each edge, where a match has its length, or 0.
	slots []int
	// copies is what countRows has come to, with every copy of a row.
	copies float64
}

func (m *measuring) search(pattern plan.Pattern, relations []*relation) (f found, err error) {
	f = found{Pattern: pattern, relations: relations}
	sought := topology.Pattern{Rising: pattern.Rising}
	for _, optional := range pattern.Optional {
		extra := topology.Absent
		if optional {
			extra = topology.Optional
		}
		sought.Extras = append(sought.Extras, extra)
	}
	for _, node := range pattern.Nodes {
		allowed, err := m.allowed(node)
		if err != nil {
			return f, err
		}
		sought.Nodes = append(sought.Nodes, topology.PatternNode{Part: node.Part, Allowed: allowed})
	}
	for _, e := range pattern.Edges {
		edge := topology.PatternEdge{
			Part:      e.Part,
			From:      e.From,
			To:        e.To,
			In:        m.built,
			EitherWay: e.EitherWay,
			Least:     e.Least,
			Most:      e.Most,
		}
		if e.Relation != plan.AllLinks {
			edge.In = relations[e.Relation].graph
		}
		if e.Ends != nil {
			edge.In = edge.In.WithPathEnds(relations[e.Ends[0]].graph, relations[e.Ends[1]].graph, relations[e.Ends[2]].graph)
		}
		f.slots = append(f.slots, 0)
		edge.Reported = e.HopsColumn != plan.NoColumn || e.Each && e.Part > 0
		if edge.Reported {
			f.slots[len(f.slots)-1] = sought.Width()
		}
		sought.Edges = append(sought.Edges, edge)
	}
	f.width = sought.Width()
	f.runs, err = m.built.MatchWithin(m.run.Ctx, sought, matchLimits, m.take)
	if err == nil && f.countRows() > matchLimits.Matches {
		err = topology.ErrTooMuchWork
	}
	matches := 0
	for _, run := range f.runs {
		matches += len(run) / f.width
	}
	m.matchRows += max(f.copies, float64(matches))
	return f, err
}

func (m *measuring) allowed(node plan.PatternNode) ([]bool, error) {
	if node.Keep == nil && node.Tags == nil {
		return nil, nil
	}
	return newTestedSet(node.Keep, node.Tags).ofAll(&m.namedNodes, m.count)
}

// rowsBehind returns the rows of an edge in a match. It is nil unless the edge is there and stands for each of them.
func (f *found) rowsBehind(edge int, match []uint32) []relationEntry {
	e := &f.Edges[edge]
	if !e.Each || f.slots[edge] != 0 && match[f.slots[edge]] == topology.Unplaced {
		return nil
	}
	return f.relations[e.Relation].behind(topology.Link{From: match[e.From], To: match[e.To]})
}

// countRows counts the rows that named edges make of the matches, up to just past the limit.
// Copies of one row count once.
func (f *found) countRows() (total int64) {
	if !slices.ContainsFunc(f.Edges, func(e plan.PatternEdge) bool { return e.Each }) {
		return 0
	}
	for _, run := range f.runs {
		for match := range slices.Chunk(run, f.width) {
			rows, copies := int64(1), 1.0
			for edge, e := range f.Edges {
				behind, sum := f.rowsBehind(edge, match), int64(0)
				for _, entry := range behind {
					sum += f.relations[e.Relation].rows.Weights[entry.row]
				}
				rows = min(rows*int64(max(len(behind), 1)), matchLimits.Matches+1)
				copies *= float64(max(sum, 1))
			}
			// A cell counts its rows in 48 bits.
			f.copies += copies
			if f.copies > 1<<46 {
				return matchLimits.Matches + 1
			}
			total += rows
		}
	}
	return total
}

// match keeps the matches of a graph, packed, so that they can be retracted without a second search.
func (m *measuring) match() (emit emitter, err error) {
	var relations []*relation
	for i := range m.relations {
		r := m.newRelation(i)
		if err := m.take(batch.Bytes(r.rows) + builtLinkBytes*len(r.entries)); err != nil {
			return nil, err
		}
		relations = append(relations, r)
	}
	relationBytes := m.resultBytes
	all := make([]found, len(m.spec.Patterns))
	for i, pattern := range m.spec.Patterns {
		all[i], err = m.search(pattern, relations)
		if errors.Is(err, topology.ErrTooMuchWork) {
			m.warnings[exec.TooMuchWork] = 1
			all = nil
			m.resultBytes = relationBytes
			break
		} else if err != nil {
			return nil, err
		}
	}
	if m.spec.Subject == plan.MatchedLink {
		m.resultBytes = 0
		return m.matchedLinks(all), nil
	}
	m.built = nil
	m.links = nil
	m.relations = nil
	m.numberOf = nil
	for _, r := range relations {
		r.graph = nil
	}
	return func(weight int64, to batch.Sink) error {
		out := m.partitionEmitter(m.spec.Types(), to)
		for i := range all {
			all[i].writeAll(&m.namedNodes, out, weight)
		}
		return out.Close()
	}, nil
}

// matchedLinks yields each link that an edge of the main part stands for in some match, with the edge's mark.
func (m *measuring) matchedLinks(all []found) emitter {
	used := map[markedLink]bool{}
	var links []topology.WeightedLink
	use := func(link markedLink) {
		if !used[link] {
			used[link] = true
			ends := topology.Link{From: link.from, To: link.to}
			links = append(links, topology.WeightedLink{Link: ends, Weight: float64(link.mark)})
		}
	}
	for _, f := range all {
		for _, run := range f.runs {
			eachMatchedLink(&f.Pattern, run, f.width, use)
		}
	}
	return m.linkRows(links)
}

func eachMatchedLink(pattern *plan.Pattern, matches []uint32, width int, visit func(markedLink)) {
	for _, e := range pattern.Edges {
		if e.Part != 0 {
			continue
		}
		for match := range slices.Chunk(matches, width) {
			visit(markedLink{match[e.From], match[e.To], e.Mark})
			if e.EitherWay {
				visit(markedLink{match[e.To], match[e.From], e.Mark})
			}
		}
	}
}
