// Package graphoid is the data model: a schema of dimensions and edge types,
// members and their history, column batches, exact numbers and calendar levels.
//
// Texts are held as symbols of a [Dictionary]. A [Members] is a snapshot that never changes, so goroutines share it.
package graphoid
