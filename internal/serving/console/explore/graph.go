package explore

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
)

// Graph is what the rows of a preview make.
type Graph struct {
	Nodes []GraphNode `json:"nodes"`
	Edges []GraphEdge `json:"edges"`
	// Links is set where the preview's rows are nodes.
	// It has the hyperedges that they were measured on, and the edges' rows are among these.
	Links *Part `json:"links,omitempty"`
	// LeftOut counts the rows that would have brought too many nodes.
	LeftOut int `json:"left_out,omitempty"`

	nodeAt, edgeAt map[string]int
}

// GraphNode is a node, with the preview's rows that are about it alone.
type GraphNode struct {
	Node
	Rows []int `json:"rows,omitempty"`
	// Community is that of Louvain's method on the edges here, as the index of one of its nodes.
	Community int `json:"community"`
}

// GraphEdge is the rows that have the same nodes. Without a direction, they are all in To.
type GraphEdge struct {
	From []int `json:"from"`
	To   []int `json:"to"`
	Rows []int `json:"rows"`
}

func (c Cube) draw(ctx context.Context, p *Preview, request Request) error {
	g := &Graph{Nodes: []GraphNode{}, Edges: []GraphEdge{}, nodeAt: map[string]int{}, edgeAt: map[string]int{}}
	p.Graph = g
	full := split(p.Query).expanded(c.Catalog)
	roles := p.roles()
	if len(roles) != 1 || roles[0].List {
		// The aliases of a longer pattern have no two sides.
		at := full.last(graphSteps...)
		g.addEdges(&p.Part, at > 0 && full.word(at) == "match" && len(roles) > 2, 2*request.Limit)
		return g.findCommunities(ctx, &p.Part, request.By)
	}
	for i, row := range p.Rows {
		nodes, _ := roles[0].nodes(row.Cells[p.index(roles[0].Name)])
		for _, node := range nodes {
			at := g.place(node)
			g.Nodes[at].Rows = append(g.Nodes[at].Rows, i)
		}
	}
	query := c.linksQuery(full)
	if query == "" || len(g.Nodes) == 0 {
		return nil
	}
	links, by, err := c.linksAmong(ctx, g, query, p.Window, request.Limit)
	if err != nil {
		p.Warnings = append(slices.Clip(p.Warnings), fmt.Sprint("the links between these nodes are not drawn: ", err))
		return ctx.Err()
	}
	g.Links = links
	g.addEdges(links, false, 0)
	return g.findCommunities(ctx, links, by)
}

// linksQuery gives the hyperedges that a query's last measure step sees, or nothing if its rows are not that step's.
func (c Cube) linksQuery(full pipeline) string {
	at := full.graphStep()
	if at == 0 || full.word(at) != "measure" {
		return ""
	}
	full = full.drilledBefore(at)
	before := full[:full.graphStep()]
	shape, err := ShapeOf(c.Catalog, before.String())
	if err != nil || !shape.Unmerged {
		return before.String()
	}
	if !before.regroups() || shape.ofKind(label, timeLevel) != nil {
		before = before.then("by " + strings.Join(namesOf(shape.roles()), ", "))
	}
	return before.then("aggregate count()").String()
}

// linksAmong takes the heaviest hyperedges that join nodes of the graph, and names the measure that weighs them.
func (c Cube) linksAmong(
	ctx context.Context, g *Graph, query, window string, limit int,
) (links *Part, by string, err error) {
	links = &Part{Query: query}
	links.Shape, err = ShapeOf(c.Catalog, query)
	if err != nil {
		return nil, "", err
	}
	if links.index("window_end") >= 0 {
		query += " | dice window_end = " + quoted(window)
	}
	result, _, err := c.run(ctx, query, links.Shape)
	if err != nil {
		return nil, "", err
	}
	if numbers := links.where(Column.isNumber); numbers != nil {
		by = numbers[0].Name
	}
	return links, by, links.take(ctx, result, Request{Limit: limit, By: by}, func(row graphoid.Row) bool {
		from, to := links.sides(Row{Cells: row.Cells}, true)
		return len(g.known(append(from, to...))) > 1
	})
}

func (s Shape) sides(row Row, undirected bool) (from, to []Node) {
	undirected = undirected || s.ofKind(mutualRole) != nil || s.ofKind(toRole) == nil
	for i, column := range s.Columns {
		if !column.isRole() {
			continue
		}
		if nodes, _ := column.nodes(row.Cells[i]); column.Kind == fromRole && !undirected {
			from = append(from, nodes...)
		} else {
			to = append(to, nodes...)
		}
	}
	return from, to
}

// addEdges adds the rows' nodes too, up to a number. With 0 it draws among those that are there.
func (g *Graph) addEdges(part *Part, undirected bool, maxNodes int) {
	for i, row := range part.Rows {
		from, to := part.sides(row, undirected)
		if all := slices.Concat(from, to); maxNodes > 0 {
			if len(g.Nodes)+len(all)-len(g.known(all)) > maxNodes {
				g.LeftOut++
				continue
			}
			for _, node := range all {
				g.place(node)
			}
		}
		edge := GraphEdge{From: g.known(from), To: g.known(to)}
		if len(edge.From)+len(edge.To) == 0 {
			continue
		}
		key := fmt.Sprint(edge.From, edge.To)
		if _, known := g.edgeAt[key]; !known {
			g.edgeAt[key] = len(g.Edges)
			g.Edges = append(g.Edges, edge)
		}
		g.Edges[g.edgeAt[key]].Rows = append(g.Edges[g.edgeAt[key]].Rows, i)
	}
}

func (g *Graph) place(node Node) int {
	key := node.key()
	if _, known := g.nodeAt[key]; !known {
		g.nodeAt[key] = len(g.Nodes)
		g.Nodes = append(g.Nodes, GraphNode{Node: node, Community: len(g.Nodes)})
	}
	return g.nodeAt[key]
}

// known gives the places of those nodes that the graph has, in order and each once.
func (g *Graph) known(nodes []Node) []int {
	places := []int{}
	for _, node := range nodes {
		if at, ok := g.nodeAt[node.key()]; ok {
			places = append(places, at)
		}
	}
	slices.Sort(places)
	return slices.Compact(places)
}
