// Package erasure takes members out of the log for good, with every edge that names them.
//
// It owns the digests of the erased keys, and how far the latest erasure has come. That goes through a [Stage] at a
// time, and each can be done again after a crash, from the digests alone.
//
// Views and the key index learn of an erasure as they do of any correction: from the records of an epoch. Only when
// no view needs the old records to take them out of its cells are those rewritten.
package erasure
