// Package lattice answers a cuboid from those that registered views hold, and proposes views to register.
//
// It sees only plans and members, never a query's text. An answer from a view has exactly the rows that
// the records would give: where that cannot be shown, [Read] reads the records.
package lattice
