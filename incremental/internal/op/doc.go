// Package op holds the operators that come after the cuboids, one in a file, and the [Flow] that joins them.
// Graphs and windows have packages of their own, and the scripts that test them all are in cube/testdata.
//
// An operator takes weighted rows at any time, and yields on Flush how its own rows have changed. The sum of all that
// it has yielded equals its step applied to the sum of all that it has taken. It touches neither the log nor any lock.
package op
