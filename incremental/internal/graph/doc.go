// Package graph is the operator behind the graph steps. There is one graph for each partition of its input.
//
// A question collects a graph's links, and has package topology measure or search it once. A live view keeps them in an
// adjacency. Over that it maintains the measures that have a maintainer and the patterns of fixed length (package
// deltajoin), and for all else cuts topology's arrays from it when something that they read has changed.
// Patterns and paths in time go to package temporal instead.
//
// A graph's rows depend only on its links, never on their arrival: topology gets nodes numbered in the order of their
// text, and nothing that is maintained depends on the numbers that nodes have in the adjacency.
package graph
