// Package plan is what a query compiles to: plain data that views writes and incremental runs.
//
// Every part has a signature, which signature.go spells out. Parts with equal signatures compute the same thing,
// which is how the planner finds a view to answer from, and how a checkpoint is known to fit its view.
package plan
