// Package publish sends live views to NATS, and serves their snapshots.
//
// A change's way is in two files: run.go takes it from the view's feed at the view's pace, and output.go packs it
// into numbered messages and stores them in the stream. snapshots.go and pages.go answer requests for snapshots.
//
// It sees a view only through a [Feed], and ingest never waits for it. The messages of one run have no gap: when a
// change may have been lost the run ends, and its subscribers take a snapshot from the next.
package publish
