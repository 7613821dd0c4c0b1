package incremental

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// graph keeps the links of each partition, and measures a partition again when they change.
type graph struct {
	run        *run
	spec       *plan.Graph
	linkTypes  []plan.Type
	partitions map[string]*partition
	touched    []*partition
	// unusable counts the links that some measure left out for their weight.
	unusable int
}

type partition struct {
	key   string
	links *group
	// shown is the last output, kept to be retracted.
	shown     *graphoid.Batch
	unusable  int
	isTouched bool
	rows      []int32
}

func newGraph(r *run, spec *plan.Graph) *graph {
	return &graph{run: r, spec: spec, linkTypes: spec.Links.Types(), partitions: map[string]*partition{}}
}

func (g *graph) input(int) sink {
	first := g.spec.Partition
	var key []byte
	return func(b *graphoid.Batch) error {
		var found []*partition
		for row := range b.Len {
			key = appendRow(key[:0], g.linkTypes[:first], b.Columns, row)
			p := g.touch(key)
			if p.rows = append(p.rows, int32(row)); len(p.rows) == 1 {
				found = append(found, p)
			}
		}
		links := &graphoid.Batch{Len: b.Len, Weights: b.Weights, Columns: b.Columns[first:]}
		for _, p := range found {
			if err := p.links.add(links.Select(p.rows)); err != nil {
				return err
			}
			p.rows = nil
		}
		return nil
	}
}

func (g *graph) touch(key []byte) *partition {
	p := g.partitions[string(key)]
	if p == nil {
		link := g.linkTypes[g.spec.Partition:]
		p = &partition{key: string(key), links: newGroup(g.run, link[:2], slices.Repeat([]plan.Fold{{Kind: plan.Sum}}, len(link)-2))}
		g.partitions[p.key] = p
	}
	if !p.isTouched {
		p.isTouched, g.touched = true, append(g.touched, p)
	}
	return p
}

func (g *graph) flush(to sink) error {
	for _, p := range g.touched {
		p.links.compact()
		p.links.dropScratch()
		measured, err := g.measure(p)
		if err == nil && p.shown != nil {
			err = to(negated(p.shown))
		}
		if err == nil {
			err = to(measured)
		}
		if err != nil {
			return err
		}
		if p.shown, p.isTouched = measured, false; measured.Len == 0 || !g.run.live {
			delete(g.partitions, p.key)
		}
	}
	g.touched = nil
	return nil
}

// linkList is a partition's graph, with its nodes numbered in the order of their text.
type linkList struct {
	nodes   []graphoid.Symbol
	links   []topology.Link
	weights [][]float64
}

func (g *graph) list(p *partition) (linkList, error) {
	width := g.linkTypes[g.spec.Partition].Width
	list := linkList{weights: make([][]float64, len(p.links.folds))}
	numbers := map[string]uint32{}
	var packed []byte
	number := func(node []graphoid.Symbol) uint32 {
		packed = appendSet(packed[:0], node)
		n, known := numbers[string(packed)]
		if !known {
			n, list.nodes = uint32(len(numbers)), append(list.nodes, node...)
			numbers[string(packed)] = n
		}
		return n
	}
	err := p.links.emitAll(func(b *graphoid.Batch) error {
		for row := range b.Len {
			link := topology.Link{From: number(b.Columns[0].Set(row)), To: number(b.Columns[1].Set(row))}
			if link.From == link.To {
				continue
			}
			list.links = append(list.links, link)
			for i := range list.weights {
				// After the ends and the row count, each sum is followed by its own count.
				list.weights[i] = append(list.weights[i], b.Columns[3+2*i].Numbers[row].Float())
			}
		}
		return g.run.check()
	})

	collator{g.run.dict, g.spec.Format.Types, width}.arrange(list.nodes)
	renumbered := make([]uint32, len(numbers))
	for i := range renumbered {
		renumbered[number(list.nodes[i*width:(i+1)*width])] = uint32(i)
	}
	for i, link := range list.links {
		list.links[i] = topology.Link{From: renumbered[link.From], To: renumbered[link.To]}
	}
	return list, err
}

func (g *graph) measure(p *partition) (*graphoid.Batch, error) {
	list, err := g.list(p)
	if err != nil {
		return nil, err
	}
	g.unusable, p.unusable = g.unusable-p.unusable, 0
	for link := range list.links {
		if slices.ContainsFunc(list.weights, func(weights []float64) bool { return !(weights[link] >= 0) }) {
			g.unusable, p.unusable = g.unusable+1, p.unusable+1
		}
	}

	first, width := g.spec.Partition, g.linkTypes[g.spec.Partition].Width
	out := newBatch(g.spec.Types())
	if out.Len = len(list.nodes) / width; out.Len == 0 {
		return out, nil
	}
	appendNode := func(column *graphoid.Vector, node int) {
		column.Symbols = append(column.Symbols, list.nodes[node*width:(node+1)*width]...)
		column.EndSet()
	}
	for node := range out.Len {
		unpackRow(out.Columns, g.linkTypes[:first], unpacker(p.key))
		appendNode(&out.Columns[first], node)
	}
	built := topology.New(out.Len, list.links)
	for i, measure := range g.spec.Measures {
		column := &out.Columns[first+1+i]
		if measure.NamesNode() {
			for _, node := range built.Components() {
				appendNode(column, int(node))
			}
		} else if column.Numbers, err = g.numbers(built, measure, list); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (g *graph) numbers(built *topology.Graph, measure plan.GraphMeasure, list linkList) ([]graphoid.Number, error) {
	var numbers []graphoid.Number
	degrees, isDegree := map[string]func() []int32{
		"degree": built.Degrees, "in_degree": built.InDegrees, "out_degree": built.OutDegrees,
	}[measure.Function]
	if isDegree {
		for _, degree := range degrees() {
			numbers = append(numbers, graphoid.Int(int64(degree)))
		}
		return numbers, nil
	}
	options := topology.PageRankOptions{Damping: measure.Damping, Iterations: measure.Iterations}
	if measure.Weight >= 0 {
		options.Weights = list.weights[measure.Weight]
	}
	ranks, err := built.PageRank(g.run.ctx, options)
	for _, rank := range ranks {
		numbers = append(numbers, graphoid.FromFloat(rank))
	}
	return numbers, err
}

func (g *graph) warnings() []string {
	if g.unusable == 0 {
		return nil
	}
	return []string{fmt.Sprintf("links left out because their weight is null or negative: %d; dice those edges away first, or take another weight", g.unusable)}
}
