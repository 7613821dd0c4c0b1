// Package graphoid is the data model: a schema of dimensions and edge types,
// members and their history, column batches, exact numbers and calendar levels.
package graphoid
