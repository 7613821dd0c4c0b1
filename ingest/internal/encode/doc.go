// Package encode writes edges and members as the messages that a source would read them from.
//
// It does no I/O. Decoding a message gives back the row that it was made from; a time for which that would not hold
// is an error. [Encoder] is public through package ingest.
package encode
