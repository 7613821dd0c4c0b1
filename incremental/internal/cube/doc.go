// Package cube keeps the live views at one epoch, and answers queries from them, from the log, or from a cluster.
// It alone sees all the packages beside it, picks each view's cell store, and keeps the views within their budget.
// Package incremental wraps its exported methods, and gives the whole contract of each.
//
// An epoch's way starts in advance.go, which takes it into the cells, and ends in cellstore/memory.go, which carries
// their changes through the flow to rows. The cube's lock guards the cells of all attached views. Flows, queries and
// presenting work on copies outside it, so ingest never waits for them. A view for which an epoch is costly falls
// behind, and catches up in lag.go. While it is halfway through an epoch, nothing may read, page or evict its cells.
package cube
