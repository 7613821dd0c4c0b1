// Package temporal finds patterns and paths in time, and keeps them up to date.
//
// It holds each node's events in the order of their times, so a search reads only the stretch that its bounds allow.
// A [Search] serves the patterns of one graph, and a [Reach] the step paths. Both know nodes only by number, and
// nothing that they yield depends on those numbers or on the order of the edits.
package temporal
