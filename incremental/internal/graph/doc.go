// Package graph is the operator behind the graph steps. It keeps the links of each partition, and has package topology
// measure or search a partition again when they have changed.
//
// Nodes are numbered in the order of their text, so a graph's rows depend only on its links, never on their arrival.
package graph
