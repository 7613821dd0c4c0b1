// Package match compiles patterns, for the step match and for dice match.
//
// It binds a pattern's aliases, hands each condition to the node or edge that it tests, and builds on
// package graph for the links. A condition gives the same matches wherever it is applied.
package match
