// Package cells merges rows into cells. A [Group] is a flat hash table from packed keys to a row count and one
// accumulator for each fold, with lists of the cells that have changed, are unsaved, or have lost a min or max.
//
// An aggregator keeps each fold: a sum, an extreme that holds the best few values, or a holistic one that holds all.
//
// A group takes no lock and reads no log: its owner does both. Its numbers do not depend on the order of its rows,
// and a retraction leaves no residue.
package cells
