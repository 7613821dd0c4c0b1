// Package erasing takes an erasure through its stages, beside ingest: out of the results, out of the views' stored
// cells and the log, and out of the files.
//
// One goroutine does that, an erasure at a time. It goes by what the store says is left to do, so a start goes on
// where a crash stopped. No key is logged, or kept after its request has been answered.
package erasing
