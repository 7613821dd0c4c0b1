// Package kv is the store's Badger database, and the only package that imports Badger.
//
// It owns the files under a data directory's store/: transactions, the ledger that shows lost keys, the mending of
// damaged files, the check of free space, the collection of garbage, and the move to a fresh copy that purges erased
// bytes. It knows nothing of what the keys mean.
//
// Every write is one synced transaction, and every value is sealed with its key's checksum. After a commit has
// failed, so does every later write. A [DB] is safe for concurrent use.
package kv
