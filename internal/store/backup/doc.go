// Package backup copies a store out, whole or as an increment, and builds a new data directory from such copies.
//
// A copy is of one moment, so it never tears an epoch. Nothing is taken from one before it has passed its checksum.
// A new directory is a [Draft] until one rename publishes it, so a crash never leaves half a store that opens.
package backup
