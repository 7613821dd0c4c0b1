// Package graph compiles the steps that work on the graphs which rows make: measure, enrich, paths, motifs,
// spanning_tree, union and intersect. It also gives nodes the levels that are found along paths.
//
// There is one graph for each window and each value of the rows' labels and levels of time.
// A step calls [Begin], notes its weights, calls [Connect], and ends by naming the graph's columns.
package graph
