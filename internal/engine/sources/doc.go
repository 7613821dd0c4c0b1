// Package sources runs the readers of a cube, and knows how far each partition is stored and applied.
//
// Readers put chunks in a queue. The epoch loop takes them with [Set.Gather], turns them into new positions with
// [Set.Plan], and calls [Set.Applied] once the views hold them. So no one sees a position before its records count.
//
// A [Set] has one lock, which is never held across I/O. It reads the store, and writes to it only through the loop.
// It goes by what a source can do, and never by its kind.
package sources
