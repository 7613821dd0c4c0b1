// Package adjacency holds a directed graph that is changed in place, a link at a time.
//
// Adding, removing and finding a link take constant time on average, also at a hub. Each pair of neighbours is listed
// under both nodes, with the directions that it has. The lists are in no order, so nothing that is worked out from them
// may depend on one. It knows nodes only as numbers, and one goroutine uses a graph at a time.
package adjacency
