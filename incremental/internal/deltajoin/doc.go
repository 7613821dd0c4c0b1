// Package deltajoin finds the matches of a pattern that one change of a graph can concern, starting from that change.
//
// A [Join] first gathers the placements of the main part around a link or a node. They do not depend on whether that
// link is there or that node is allowed, so the same ones are completed to matches before the change and after it.
// It reads adjacencies and marks that its owner changes, and keeps no match from one change to the next.
package deltajoin
