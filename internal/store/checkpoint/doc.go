// Package checkpoint stores what belongs to views: checkpoints, the journals of paged views, failures, and the
// definitions that were made on a running server. It stores the snapshots of members in the same way.
//
// A checkpoint is written as pages and then a marker. Pages count only once the marker covers them, so a crash
// leaves the checkpoint before. The package does not look inside a page.
package checkpoint
