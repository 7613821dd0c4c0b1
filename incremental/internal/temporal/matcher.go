package temporal

import (
	"math"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// matcher keeps the matches of one pattern.
//
// A path is an edge of the join, over a store of its pairs of ends. Edits of the main part are joined one at a time.
// Any other change retracts the matches around it, and finds them again.
type matcher struct {
	join
	pattern plan.Pattern
	// inputs are the stores that relations fill, and paths the sets that fill the others.
	inputs []input
	paths  []pathSet
	// toggled are the marks that the work in hand has inverted.
	toggled []Toggle
	tally
	out output
}

type input struct {
	*store
	relation int
}

// pathSet keeps a store of a path's pairs of ends.
type pathSet interface {
	grow(nodes int)
	// follow applies arranged edits to its own stores, and has the pairs edited to match.
	follow(edits [][]Edit)
	// reconsider follows a change in whether one of the pattern's nodes may take a place.
	reconsider(node int, place uint32)
	// load applies edits to its own stores, and findAll then fills the pairs anew.
	load(edits [][]Edit)
	findAll()
}

// tally counts the matches that have been found, and their copies.
type tally struct {
	matches, mostMatches int64
	copies               float64
	// change is what each match that is found adds to the count.
	change int64
}

// mostCopies leaves room in the 48 bits in which a cell counts its rows.
const mostCopies = 1 << 46

func newMatcher(w *work, p Pattern, g Graph) *matcher {
	m := &matcher{pattern: p.Pattern, out: newOutput(p)}
	m.join = join{
		work: w, compare: g.Compare, found: m.note, parts: make([]part, 1+len(p.Optional)),
		places: slices.Repeat([]uint32{Unplaced}, len(p.Nodes)),
	}
	for i, optional := range p.Optional {
		m.parts[1+i].optional = optional
	}
	for node := range p.Nodes {
		m.addNode(p, node)
	}
	for i, e := range p.Edges {
		m.addEdge(joinEdge{store: m.storeOf(e), ends: [2]int{e.From, e.To}, part: e.Part, isShown: p.ShownEdges[i]})
	}
	for _, node := range p.LoneNodes() {
		m.addEdge(joinEdge{store: m.inputOf(g.NodesRelation, mainPart), ends: [2]int{node, node}})
	}
	m.events = make([]Event, len(m.edges))
	m.bound(p.Gaps)
	m.deferUntied()
	m.mostMatches = g.Limits.Matches
	if len(m.out.edges) == 0 && len(m.out.nodes) <= 1 {
		m.mostMatches = mostCopies
	}
	return m
}

func (m *matcher) addNode(p Pattern, node int) {
	n := joinNode{allowed: p.Allowed[node], isShown: p.ShownNodes[node]}
	own := p.Nodes[node].Part
	for i, other := range p.Nodes {
		if i != node && (own == mainPart || other.Part == mainPart || other.Part == own) {
			n.others = append(n.others, i)
		}
	}
	for _, pair := range p.Rising {
		if slices.Contains(pair[:], node) {
			n.rising = append(n.rising, pair)
		}
	}
	m.nodes = append(m.nodes, n)
}

func (m *matcher) addEdge(e joinEdge) {
	m.parts[e.part].edges |= 1 << len(m.edges)
	m.edges = append(m.edges, e)
}

func (m *matcher) storeOf(e plan.PatternEdge) *store {
	if !e.IsPath() {
		return m.inputOf(e.Relation, e.Part)
	}
	pairs := m.newStore()
	links := newPathLinks(m.work, e, [2]marks{m.nodes[e.From].allowed, m.nodes[e.To].allowed})
	table := pairTable{pairs, func(edit Edit) { m.edit(pairs, edit) }}
	if e.From == e.To {
		m.paths = append(m.paths, &rings{pathLinks: links, table: table})
	} else {
		m.paths = append(m.paths, &openPaths{pathLinks: links, table: table})
	}
	return pairs
}

// inputOf shares a store only among the edges of the main part. So no edit of another part is seen by a second edge.
func (m *matcher) inputOf(relation, part int) *store {
	for _, in := range m.inputs {
		if in.relation == relation && part == mainPart && m.edges[m.firstEdgeOf(in.store)].part == mainPart {
			return in.store
		}
	}
	s := m.newStore()
	m.inputs = append(m.inputs, input{s, relation})
	return s
}

func (m *matcher) firstEdgeOf(s *store) int {
	return slices.IndexFunc(m.edges, func(e joinEdge) bool { return e.store == s })
}

// deferUntied lets a plain link go ahead of a named edge beside it, unless time narrows that edge down.
// The nodes are then placed once, and not once for each hyperedge.
func (m *matcher) deferUntied() {
	for i, e := range m.pattern.Edges {
		isBeside := func(link plan.PatternEdge) bool {
			return link.Part == e.Part && link.From == e.From && link.To == e.To && !link.Each && !link.IsPath()
		}
		if e.Each && e.Part == mainPart && !m.isTied(i) && slices.ContainsFunc(m.pattern.Edges, isBeside) {
			m.deferred |= 1 << i
		}
	}
}

func (m *matcher) grow(nodes int) {
	m.growStores(nodes)
	for _, p := range m.paths {
		p.grow(nodes)
	}
}

func (m *matcher) note(matches int64, weight float64) bool {
	m.matches += m.change * matches
	m.copies += weight
	if m.matches > m.mostMatches || max(m.copies, math.Abs(weight)) > mostCopies {
		m.giveUp()
		return false
	}
	m.out.add(m.places, m.events, int64(weight))
	return m.spend(stepsPerMatch)
}

// findAll finds every match, with a weight of 1 or -1.
func (m *matcher) findAll(weight int64) {
	m.change = weight
	if !m.impossible {
		m.place(m.parts[mainPart].edges, float64(weight), nil)
	}
}

// follow finds how arranged edits and toggles change the matches.
func (m *matcher) follow(edits [][]Edit, toggles []Toggle) {
	for _, t := range toggles {
		m.toggle(t)
	}
	for _, in := range m.inputs {
		for _, e := range edits[in.relation] {
			m.edit(in.store, e)
		}
	}
	for _, p := range m.paths {
		p.follow(edits)
	}
}

func (m *matcher) edit(s *store, edit Edit) {
	if !m.spend(stepsPerLookup) {
		return
	}
	edge := m.firstEdgeOf(s)
	switch {
	case m.impossible:
		s.apply(edit)
	case m.edges[edge].part != mainPart:
		bindings := m.gather(func(next then) { m.fromEdit(edge, edit, next) })
		m.around(bindings, func() { s.apply(edit) })
	default:
		m.joinEdit(s, edit)
	}
}

// joinEdit tries the edit on each edge of its store, in the state that has more copies of its event. The edges after
// that one see the state with fewer, so that a match which has the event twice is not found twice.
func (m *matcher) joinEdit(s *store, edit Edit) {
	had := s.copiesOf(edit)
	m.change = int64(min(had+edit.event.copies, 1) - min(had, 1))
	m.seed = edit
	if edit.event.copies > 0 {
		s.apply(edit)
	}
	for edge := range slices.Backward(m.edges) {
		if m.edges[edge].store == s {
			m.fromEdit(edge, edit, nil)
			m.unaware |= 1 << edge
		}
	}
	m.unaware = 0
	if edit.event.copies < 0 {
		s.apply(edit)
	}
}

// gather lists, each once, the places that a search of another part gives to nodes of the main one.
func (m *matcher) gather(search func(next then)) (bindings [][]uint32) {
	search(func(float64) bool {
		places := slices.Clone(m.places)
		for node, n := range m.pattern.Nodes {
			if n.Part != mainPart {
				places[node] = Unplaced
			}
		}
		if len(bindings) == 0 || !slices.Equal(places, bindings[len(bindings)-1]) {
			bindings = append(bindings, places)
		}
		return m.spend(stepsPerPair)
	})
	slices.SortFunc(bindings, slices.Compare)
	return slices.CompactFunc(bindings, slices.Equal)
}

// around retracts the matches that agree with some bindings, makes a change, and finds them again.
func (m *matcher) around(bindings [][]uint32, change func()) {
	find := func(weight int64) {
		m.change = weight
		for _, places := range bindings {
			if !m.impossible && m.spend(1) {
				m.fromPlaces(places, float64(weight))
			}
		}
	}
	find(-1)
	change()
	find(1)
}

func (m *matcher) toggle(t Toggle) {
	bindings := m.gather(func(next then) {
		m.places[t.Node] = t.Place
		if own := m.pattern.Nodes[t.Node].Part; own == mainPart {
			next(1)
		} else {
			m.place(m.parts[own].edges, 1, next)
		}
		m.places[t.Node] = Unplaced
	})
	m.around(bindings, func() { m.invert(t) })
	m.toggled = append(m.toggled, t)
	for _, p := range m.paths {
		p.reconsider(t.Node, t.Place)
	}
}

func (m *matcher) invert(t Toggle) {
	marked := *m.nodes[t.Node].allowed
	marked[t.Place] = !marked[t.Place]
}

// load applies edits and toggles without looking at the matches.
func (m *matcher) load(edits [][]Edit, toggles []Toggle) {
	for _, t := range toggles {
		m.invert(t)
	}
	for _, in := range m.inputs {
		in.load(edits[in.relation])
	}
	for _, p := range m.paths {
		p.load(edits)
	}
}
