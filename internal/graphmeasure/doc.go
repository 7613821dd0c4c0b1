// Package graphmeasure is the table of graph measures, which the query language and the operators both read.
//
// A measure has its name, its options and its algorithms together, so a new one is one file here that defines it in
// init. It sees a graph with numbered nodes, and nothing of rows, texts or windows. Each can be computed from scratch,
// and some have a [Maintainer] too, which must give the very same values.
//
// The table does not change after init. Names, options and defaults are part of the signatures of plans,
// so they must stay as they are once released.
package graphmeasure
