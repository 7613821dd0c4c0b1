package plan

import "slices"

// Graph measures one graph for each value of its links' first Partition columns. The next two columns
// are a link's ends, and the rest are its weights. Each row that it yields starts with the partition.
type Graph struct {
	Links     *Feed
	Partition int
	// Isolated, if not nil, yields nodes that every graph has, whether or not a link mentions them.
	Isolated *Feed
	// Format says how nodes read and sort.
	Format Format
	// Undirected is set where each link comes in both directions, and stands for one.
	Undirected bool
	Subject    Subject
	Measures   []GraphMeasure
	Paths      Paths
	Patterns   []Pattern
	// Relations yield some of the links, as Links does, each followed by further columns of the rows behind it.
	Relations []*Feed
	// Matches are the columns that patterns fill.
	Matches []Type
	digest  digest
}

// Subject is what a graph yields a row for.
type Subject string

// The subjects, and the columns that follow the partition.
const (
	EachNode    Subject = "node"         // The node, then each measure.
	EachLink    Subject = "link"         // The source, the target, then each measure.
	EachGraph   Subject = "graph"        // Each measure.
	EachPath    Subject = "path"         // The source, the target, the hops, the distance, the nodes along the way.
	PathLink    Subject = "path link"    // The source and the target of a link, and how many of the paths use it.
	TreeLink    Subject = "tree link"    // The source, the target, the weight that Paths names.
	EachMotif   Subject = "motif"        // Its code, and its count.
	EachMatch   Subject = "match"        // The columns of Matches.
	MatchedLink Subject = "matched link" // The source and the target of a link that is in a match, and its edge's mark.
	// EachLevel gives the node, then for each measure the number of the symbol that stands for it, and its number.
	EachLevel Subject = "level"
)

// GraphMeasure is one function of a graph step.
type GraphMeasure struct {
	Function string
	// NamesNode is set where the measure's value is a node rather than a number.
	NamesNode bool
	// Numbers has each of the function's numeric options, given or not.
	Numbers []NumberOption
	// Weight is the index among the link's weights, or -1.
	Weight int
	// A Seeded measure starts at the nodes that pass Seeds, a test of rows of a partition and a node.
	// If that is nil, it starts at the node that rows show as From.
	Seeded bool
	Seeds  Condition
	From   string
	Bins   Bins
}

// NumberOption is a numeric option of a graph measure.
type NumberOption struct {
	Name  string
	Value float64
}

// Number returns 0 for an option that the function lacks.
func (m GraphMeasure) Number(name string) float64 {
	for _, option := range m.Numbers {
		if option.Name == name {
			return option.Value
		}
	}
	return 0
}

// Paths says which shortest paths are wanted. Its expressions read rows of a partition and a node.
type Paths struct {
	// Ends picks the sources and the targets. Nil picks all.
	Ends [2]Condition
	// Weight is the index among the link's weights, or -1 to count hops.
	Weight   int
	WithPath bool
	// Counted says that nothing later tells apart sources, or targets, that agree on their Classes.
	// One pair then stands for all that are like it, with their number as its weight.
	Counted bool
	Classes [2][]Expr
	Timing  Timing
}

// Feeds returns the expressions of each end in the form of a feed, without a node to read.
func (p Paths) Feeds() (feeds [2]*Feed) {
	for end, condition := range p.Ends {
		feeds[end] = FilterFeed(condition)
		feeds[end].Columns = p.Classes[end]
	}
	return feeds
}

func (g *Graph) Types() []Type {
	links := g.Links.Types()
	types, node := links[:g.Partition], links[g.Partition]
	switch g.Subject {
	case EachPath:
		return append(types, node, node, NumberType, NumberType, node)
	case PathLink, TreeLink, MatchedLink:
		return append(types, node, node, NumberType)
	case EachMotif:
		return append(types, PlainSet, NumberType)
	case EachMatch:
		return append(types, g.Matches...)
	case EachLevel:
		return append(append(types, node), slices.Repeat([]Type{NumberType}, 2*len(g.Measures))...)
	case EachLink:
		types = append(types, node, node)
	case EachNode:
		types = append(types, node)
	}
	for _, measure := range g.Measures {
		if measure.NamesNode {
			types = append(types, node)
		} else {
			types = append(types, NumberType)
		}
	}
	return types
}

// Inputs has the links, then the relations, then the isolated nodes.
func (g *Graph) Inputs() []*Feed {
	inputs := append([]*Feed{g.Links}, g.Relations...)
	if g.Isolated != nil {
		inputs = append(inputs, g.Isolated)
	}
	return inputs
}

// Dimensions names those whose members pick or class the ends of paths, seeds, or the nodes of patterns.
func (g *Graph) Dimensions() []string {
	feeds := g.Paths.Feeds()
	names := append(feeds[0].Dimensions(), feeds[1].Dimensions()...)
	for _, measure := range g.Measures {
		names = append(names, FilterFeed(measure.Seeds).Dimensions()...)
	}
	for _, pattern := range g.Patterns {
		for _, node := range pattern.Nodes {
			names = append(names, node.Feed().Dimensions()...)
		}
	}
	return names
}

// Enrich adds a graph's measures to the nodes of rows. The rows have the graph's partition, then
// Roles sets of its nodes, then other columns. Each node goes out with one more symbol for each measure.
// After the other columns come, for each role, the numbers of its first node.
type Enrich struct {
	// Values has the columns of a graph of [EachLevel].
	Values, Rows     *Feed
	Partition, Roles int
	digest           digest
}

// Measures counts what each node gains.
func (e *Enrich) Measures() int { return (len(e.Values.Columns) - e.Partition - 1) / 2 }

func (e *Enrich) Types() []Type {
	types := e.Rows.Types()
	for role := range e.Roles {
		types[e.Partition+role].Width += e.Measures()
	}
	return append(types, slices.Repeat([]Type{NumberType}, e.Roles*e.Measures())...)
}

func (e *Enrich) Inputs() []*Feed { return []*Feed{e.Values, e.Rows} }
