// Package replay works from a store's log. It shows and compares earlier epochs, verifies views,
// plays history to Kafka, backs a store up, and restores or rebuilds one in a new directory.
//
// Nothing here changes the store that it reads. A directory that it makes can be opened only once it is complete.
package replay
