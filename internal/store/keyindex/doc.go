// Package keyindex finds the record that holds for each key of a keyed edge type.
//
// Each origin's last record of a key is a candidate. One is the winner, and the others are shadowed. Where the winner
// changes, the index toggles rows of the log. It also judges which records come too late for retention, and forgets
// the keys of expired edges.
//
// The index lives in memory until its table is full. That then becomes a sorted run in the store, with a filter that
// spares a new key the read. The stored keys stay the truth: a start takes up the runs and replays the keys since, or
// all if there are no runs. Either way it has the toggles that the epochs made, so the log reads as it was applied.
package keyindex
