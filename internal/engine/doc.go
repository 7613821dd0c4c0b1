// Package engine ties the sources, the store and the views together. One loop commits what the sources have read as
// an epoch, and then applies it; all else works beside that loop. Start reading at loop.go.
//
// Its parts each own their state and its lock, and import only from the rows under their own:
//
//	erasing             taking erased members out of results, values and files
//	registry, rejects   the views' lives; the records that could not be read
//	retention           clocks, horizons, cutoffs, and cutting the log
//	sources             the readers, their positions and watermarks
//	shared              settings, waiting for a change, and free disk space
//
// Beside the loop, symbols.go frees the symbols that nothing names, and compact.go keeps what a start reads small.
//
// Only the loop commits. A part adds to an epoch in its plan step, and learns of it in its announce step, so what a
// part stores with an epoch is as durable as the records. No one sees a position before the views hold its records.
//
// Other packages import only this one.
package engine
