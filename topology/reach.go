package topology

import "slices"

// reach lists in order the nodes that paths of some lengths lead to, each with the shortest of those lengths.
type reach struct {
	start uint32
	// end is the pattern's node that they are for.
	end     int
	nodes   []uint32
	lengths []uint8
}

// walker is the scratch space for finding a reach. It is all zeros between walks.
type walker struct {
	lengths []uint8
	onPath  []bool
	// depths, parents and queue serve paths whose ends are narrowed.
	depths         []uint8
	parents, queue []uint32
}

// walk stops early once spend says so. Most is at most 255.
func (w *walker) walk(r *reach, lists *adjacency, start uint32, least, most int, spend func(steps int) bool) {
	w.begin(r, lists, start)
	if least == 1 {
		w.spread(r, lists, most, spend)
	} else {
		w.descend(r, lists, start, 1, least, most, spend)
	}
	w.finish(r)
}

func (w *walker) begin(r *reach, lists *adjacency, start uint32) {
	if w.lengths == nil {
		w.lengths = make([]uint8, len(lists.starts)-1)
		w.onPath = make([]bool, len(lists.starts)-1)
	}
	r.start = start
	r.nodes = r.nodes[:0]
	r.lengths = r.lengths[:0]
}

// note keeps the least length that leads to a node.
func (w *walker) note(r *reach, node uint32, length int) {
	known := int(w.lengths[node])
	if known == 0 {
		r.nodes = append(r.nodes, node)
	}
	if known == 0 || length < known {
		w.lengths[node] = uint8(length)
	}
}

func (w *walker) finish(r *reach) {
	slices.Sort(r.nodes)
	for _, node := range r.nodes {
		r.lengths = append(r.lengths, w.lengths[node])
		w.lengths[node] = 0
	}
}

// spread serves where any path will do that is short enough, since a shortest one visits no node twice.
func (w *walker) spread(r *reach, lists *adjacency, most int, spend func(int) bool) {
	visit := func(node uint32, length int) bool {
		for _, next := range lists.of(int(node)) {
			if w.lengths[next] == 0 && next != r.start {
				w.lengths[next] = uint8(length)
				r.nodes = append(r.nodes, next)
			}
		}
		return spend(1 + lists.length(int(node)))
	}
	going := visit(r.start, 1)
	for i := 0; going && i < len(r.nodes) && int(w.lengths[r.nodes[i]]) < most; i++ {
		going = visit(r.nodes[i], int(w.lengths[r.nodes[i]])+1)
	}
}

// descend tries every path, since one that is too short says nothing of the longer ones.
func (w *walker) descend(r *reach, lists *adjacency, node uint32, length, least, most int, spend func(int) bool) {
	if !spend(1 + lists.length(int(node))) {
		return
	}
	w.onPath[node] = true
	for _, next := range lists.of(int(node)) {
		if w.onPath[next] {
			continue
		}
		if length >= least {
			w.note(r, next, length)
		}
		if length < most {
			w.descend(r, lists, next, length+1, least, most, spend)
		}
	}
	w.onPath[node] = false
}
