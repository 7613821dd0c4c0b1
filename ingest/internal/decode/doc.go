// Package decode turns records into chunks of column batches, by the same rules for topics and files.
//
// decoder.go has a record's way from its bytes to the columns. The only I/O is through package transcode, for schemas.
// A record reaches the chunk whole or not at all, and a chunk shares no memory with the [Decoder] or with the input.
package decode
