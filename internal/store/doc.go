// Package store keeps the log, the sources' positions and the views' checkpoints in a data directory.
// It owns the stored format, which docs/format.md draws.
//
// A [Store] opens the packages below, and commits an epoch across them in one transaction. Each owns its state and
// its locks, and imports only from the rows under its own:
//
//	backup                    backups, increments, and drafts of new data directories
//	erasure                   the erased keys, and taking their records out of the log
//	keyindex, rejects         the record that holds for each key; the records that could not be read
//	recordlog, checkpoint     the log and its index of nodes; the views' checkpoints and journals
//	symbols                   the dictionary
//	kv, catalog               Badger; which sources are stored, and how they were read
//	codec                     keys and values as bytes
//
// Other packages import only this one.
package store
