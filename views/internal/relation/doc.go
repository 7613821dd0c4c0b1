// Package relation describes the rows between two steps, and builds the groups that merge them.
//
// [Rows] say which node of the plan they come from and what their fields, measures and windows are.
// They are values: a copy shares its slices, so a change replaces a slice and never writes into one.
// Only groups read records, and the [Merger] asks the lattice for each such group before it is used.
package relation
