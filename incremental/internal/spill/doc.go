// Package spill is the cell store of a view that is too large for memory. It splits the cells into buckets, by time or
// by key, and keeps each as a journal in [Pages]. Ingest only appends, at a cost that does not grow with the view.
// Whoever wants rows replays one bucket at a time.
//
// A journal never changes but by growing, or by being replaced as a whole, so a reader needs only the list of its
// pages. Tidy alone deletes pages: those that no bucket, no checkpoint that may be the stored one, and no read that is
// under way lists.
package spill
