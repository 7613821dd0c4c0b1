// Package keyindex finds the record that holds for each key of a keyed edge type.
//
// Each origin's last record of a key is a candidate. One is the winner, and the others are shadowed. Where the winner
// changes, the index toggles rows of the log. It also judges which records come too late for retention, and forgets
// the keys of expired edges.
//
// The index lives in memory, and is built again from the stored keys at each start. A restart makes the same toggles
// that the epochs made, so the log always reads as it was applied.
package keyindex
