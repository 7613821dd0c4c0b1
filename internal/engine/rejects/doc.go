// Package rejects lists, retries and drops the records that could not be read, and sends them as dead letters.
//
// The store keeps them. A retry or a drop is an amendment: it is prepared beside the loop, and then takes an epoch of
// its own. So a reject is either kept or counted, whatever the crashes, and never overrides a later record of its key.
//
// A [Manager] has one lock for its state, and lets one retry or drop run at a time.
package rejects
