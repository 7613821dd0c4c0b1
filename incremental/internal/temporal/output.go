package temporal

import "slices"

// output holds matches back, since a search that runs out of steps must show none.
// It keeps only what is shown of each, and merges a run of them that look alike.
type output struct {
	// nodes and edges are those of the pattern that are shown.
	nodes, edges []int
	places       []uint32
	events       []Event
	weights      []int64
	// full, if not nil, is called to make room.
	full func()
}

// heldMatches is how many a search from scratch holds back. If there are more, it is run a second time to show them.
const heldMatches = 1 << 20

func newOutput(p Pattern) (out output) {
	for node, isShown := range p.ShownNodes {
		if isShown {
			out.nodes = append(out.nodes, node)
		}
	}
	for edge, isShown := range p.ShownEdges {
		if isShown {
			out.edges = append(out.edges, edge)
		}
	}
	return out
}

func (o *output) add(places []uint32, events []Event, weight int64) {
	if len(o.weights) > 0 && o.repeatsLast(places, events) {
		o.weights[len(o.weights)-1] += weight
		return
	}
	if len(o.weights) >= heldMatches && o.full != nil {
		o.full()
	}
	for _, node := range o.nodes {
		o.places = append(o.places, places[node])
	}
	for _, edge := range o.edges {
		o.events = append(o.events, events[edge])
	}
	o.weights = append(o.weights, weight)
}

func (o *output) repeatsLast(places []uint32, events []Event) bool {
	lastPlaces, lastEvents := o.places[len(o.places)-len(o.nodes):], o.events[len(o.events)-len(o.edges):]
	for i, node := range o.nodes {
		if lastPlaces[i] != places[node] {
			return false
		}
	}
	for i, edge := range o.edges {
		if lastEvents[i].Row != events[edge].Row || lastEvents[i].time() != events[edge].time() {
			return false
		}
	}
	return true
}

// show yields the matches in the shape of the whole pattern, and empties the output.
func (o *output) show(nodes, edges int, yield func(places []uint32, events []Event, weight int64)) {
	places, events := slices.Repeat([]uint32{Unplaced}, nodes), slices.Repeat([]Event{{Row: Unplaced}}, edges)
	for match, weight := range o.weights {
		for i, node := range o.nodes {
			places[node] = o.places[match*len(o.nodes)+i]
		}
		for i, edge := range o.edges {
			events[edge] = o.events[match*len(o.edges)+i]
		}
		if weight != 0 {
			yield(places, events, weight)
		}
	}
	o.empty()
}

func (o *output) empty() {
	o.places = o.places[:0]
	o.events = o.events[:0]
	o.weights = o.weights[:0]
}

func (o *output) release() { *o = output{nodes: o.nodes, edges: o.edges} }
