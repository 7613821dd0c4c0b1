// Package cube compiles the steps of the cube algebra: regrouping, drilling, dicing, aggregating,
// deriving, choosing rows and columns, and joining.
//
// Each file defines its steps in its init function. A regrouping changes the base edges under the open
// aggregates, which are merged only when a step needs their rows.
package cube
