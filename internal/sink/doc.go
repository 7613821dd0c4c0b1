// Package sink is the seam through which a view's rows leave: a snapshot, changes, and progress marks.
//
// It owns the interface and no implementation, and imports only the model. Every implementation passes the
// contract test of internal/testkit/sinktest.
package sink
