package graph

import (
	"math"
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/deltajoin"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
)

func hasFixedPatterns(spec *plan.Graph) bool {
	hasPath := func(pattern plan.Pattern) bool { return !deltajoin.Serves(pattern) }
	return spec.Patterns != nil && !slices.ContainsFunc(spec.Patterns, hasPath)
}

// liveMatches keeps a graph's matches by delta joins, one edit at a time. Between any two edits, what it has yielded
// equals the matches of the graph as it stands. So it can stop at any, retract them all, and search from scratch.
// It does that when it is the cheaper way, and near the limits, which only that search applies.
type liveMatches struct {
	*liveGraph
	patterns []*livePattern
	out      matchOutput
	// steps is the work that this flush may still spend on delta joins.
	steps int64
	// rows is at least the number of rows that the limit on matches counts.
	rows float64
	// emitShown yields the rows of the last search from scratch, until a delta join changes them.
	emitShown  emitter
	shownBytes int
	warnings   exec.Warnings
}

type livePattern struct {
	plan.Pattern
	join    *deltajoin.Join
	allowed []*nodeSet
	// before and after are the matches around the edit in hand.
	before, after []uint32
}

// A step of a delta join takes about a tenth of what a link, a node or a row costs from scratch.
const (
	stepsPerLink = 64
	stepsPerRow  = 16
	leastSteps   = 1 << 12
	// An edit costs some steps even if it finds nothing, so a batch is not tried that is over this share of the graph.
	largestShare = 4
	fewEdits     = 16
)

func newLiveMatches(g *liveGraph) *liveMatches {
	l := &liveMatches{liveGraph: g}
	for _, pattern := range g.spec.Patterns {
		p := &livePattern{Pattern: pattern}
		on := deltajoin.Graph{Compare: g.compare, Steps: &l.steps}
		for _, node := range pattern.Nodes {
			set := newTestedSet(node.Keep, node.Tags)
			p.allowed = append(p.allowed, set)
			on.Allowed = append(on.Allowed, &set.has)
		}
		for _, e := range pattern.Edges {
			on.Links = append(on.Links, g.linksOfEdge(e))
		}
		p.join = deltajoin.New(pattern, on)
		l.patterns = append(l.patterns, p)
	}
	if g.spec.Subject == plan.MatchedLink {
		l.out = &matchedLinkCounts{liveMatches: l}
	} else {
		l.out = &matchRowWriter{liveMatches: l}
	}
	return l
}

func (g *liveGraph) linksOfEdge(e plan.PatternEdge) *adjacency.Graph {
	if e.Relation == plan.AllLinks {
		return g.links
	}
	return g.relations[e.Relation].links
}

func (l *liveMatches) grow() {
	for _, p := range l.patterns {
		for _, set := range p.allowed {
			set.grow(l.span())
		}
	}
}

func (l *liveMatches) flush(common commonChanges, to batch.Sink) (exec.Warnings, error) {
	l.grow()
	l.out.open(to)
	edits, size := len(l.edits), l.links.Links()+l.present
	for _, r := range l.relations {
		edits += len(r.edits)
		size += r.rows
	}
	l.steps = leastSteps + stepsPerLink*int64(size) + stepsPerRow*int64(min(l.rows, float64(matchLimits.Matches)))
	if edits > fewEdits+size/largestShare {
		l.steps = -1
	}
	if l.mayJoin() {
		l.out.prepare()
	}
	joined := l.joinEdits() && l.joinRowEdits()
	if !joined {
		if err := l.retractAll(to); err != nil {
			return nil, err
		}
	}
	l.applyAllEdits()
	nodes := l.settleNodes(common)
	l.grow()
	joined, err := l.joinNodes(nodes, joined, to)
	if err == nil && !joined {
		err = l.searchAfresh(to)
	}
	if err != nil {
		return nil, err
	}
	return l.warnings, l.out.close()
}

// mayJoin is false where the last search was refused, since there are then no rows to change.
func (l *liveMatches) mayJoin() bool {
	return l.steps >= 0 && l.warnings[exec.TooMuchWork] == 0 && l.rows <= float64(matchLimits.Matches)
}

// joinEdits applies the edits of the graph's own links, as far as it may, and reports whether that is all.
func (l *liveMatches) joinEdits() bool {
	for len(l.edits) > 0 {
		e := l.edits[0]
		if e.from == e.to {
			l.setLoop(e)
		} else if !l.joinEdit(e) {
			return false
		}
		l.edits = l.edits[1:]
	}
	return true
}

func (l *liveMatches) joinEdit(e edit) bool {
	set := func(present bool) {
		if present {
			l.links.Put(e.from, e.to, nil)
		} else {
			l.links.Remove(e.from, e.to)
		}
	}
	return l.gatherAround(l.links, e.from, e.to) && l.change(l.patterns, func() { set(e.puts) }, func() { set(!e.puts) })
}

func (l *liveMatches) gatherAround(links *adjacency.Graph, from, to uint32) bool {
	for _, p := range l.patterns {
		if l.mayJoin() {
			p.join.AroundLink(links, from, to)
		}
	}
	return l.mayJoin()
}

func (l *liveMatches) joinRowEdits() bool {
	for _, r := range l.relations {
		for len(r.edits) > 0 {
			if !l.joinRowEdit(r, r.edits[0]) {
				return false
			}
			r.edits = r.edits[1:]
		}
	}
	return true
}

func (l *liveMatches) joinRowEdit(r *liveRelation, e rowEdit) bool {
	if !l.gatherAround(r.links, e.From, e.To) {
		return false
	}
	if !r.keepsLink(e) {
		undone := rowEdit{e.Link, packedRow{e.values, -e.copies}}
		return l.change(l.patterns, func() { r.apply(e) }, func() { r.apply(undone) })
	}
	// The matches stay, and only their rows with this one in them change.
	changed := &changedRow{r, e}
	for _, p := range l.patterns {
		p.before = p.join.AppendMatches(p.before[:0])
		l.steps -= l.out.cost(p, p.before, changed)
	}
	if l.steps < 0 {
		return false
	}
	for _, p := range l.patterns {
		l.write(p, p.before, 1, changed)
	}
	r.apply(e)
	return true
}

// change retracts the matches of the gathered placements, does something to the graph, and yields their new ones.
// If the steps run out, it leaves all as it was and reports false.
func (l *liveMatches) change(patterns []*livePattern, do, undo func()) bool {
	for _, p := range patterns {
		p.before = p.join.AppendMatches(p.before[:0])
		l.steps -= l.out.cost(p, p.before, nil)
	}
	if l.steps < 0 {
		return false
	}
	for _, p := range patterns {
		l.write(p, p.before, -1, nil)
	}
	do()
	for _, p := range patterns {
		p.after = p.join.AppendMatches(p.after[:0])
		l.steps -= l.out.cost(p, p.after, nil)
	}
	isDone := l.steps >= 0
	if !isDone {
		undo()
	}
	for _, p := range patterns {
		if !isDone {
			p.after = append(p.after[:0], p.before...)
		}
		l.write(p, p.after, 1, nil)
	}
	return isDone
}

func (l *liveMatches) write(p *livePattern, matches []uint32, weight int64, only *changedRow) {
	if len(matches) > 0 {
		l.emitShown = nil
		l.rows += l.out.write(p, matches, weight, only)
	}
}

// joinNodes brings each pattern's allowed nodes up to date. While joined holds, it yields what that changes.
func (l *liveMatches) joinNodes(nodes nodeChanges, joined bool, to batch.Sink) (bool, error) {
	for i, p := range l.patterns {
		for node, set := range p.allowed {
			toggles, err := set.toggles(&l.namedNodes, set.has, nodes.unsure, nodes.gone)
			if err != nil {
				return false, err
			}
			for _, place := range toggles {
				toggle := func() { set.toggle(place) }
				if joined && l.mayJoin() {
					p.join.AroundNode(node, place)
					if l.change(l.patterns[i:i+1], toggle, toggle) {
						continue
					}
				}
				if joined {
					joined = false
					if err := l.retractAll(to); err != nil {
						return false, err
					}
				}
				toggle()
			}
		}
	}
	if joined && l.emitShown == nil && !l.mayJoin() {
		return false, l.retractAll(to)
	}
	return joined, nil
}

// retractAll takes back every row.
func (l *liveMatches) retractAll(to batch.Sink) error {
	if l.emitShown != nil {
		return l.emitShown(-1, to)
	}
	l.eachMatch(func(p *livePattern, matches []uint32) { l.out.write(p, matches, -1, nil) })
	return nil
}

// eachMatch has no limit, since it finds only what has been found before.
func (l *liveMatches) eachMatch(visit func(p *livePattern, matches []uint32)) {
	left := l.steps
	l.steps = math.MaxInt64
	for _, p := range l.patterns {
		first := p.join.FirstNode()
		var matches []uint32
		for place, allowed := range p.allowed[first].has {
			if allowed {
				p.join.AroundNode(first, uint32(place))
				matches = p.join.AppendMatches(matches[:0])
				visit(p, matches)
			}
		}
	}
	l.steps = left
}

func (l *liveMatches) searchAfresh(to batch.Sink) error {
	if err := l.out.close(); err != nil {
		return err
	}
	l.emitShown = nil
	m, _, err := l.cut()
	if err != nil {
		return err
	}
	emit, err := m.measure()
	if err != nil {
		return err
	}
	l.emitShown = emit
	l.shownBytes = m.release()
	l.warnings = m.warnings
	l.rows = m.matchRows
	l.out.forget()
	if err := l.charge(); err != nil {
		return err
	}
	return emit(1, to)
}
