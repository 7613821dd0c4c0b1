// Package partial is the form in which a cluster's shards send their cuboids' cells to each other.
//
// Symbols are the sender's own, and the receiver translates them.
// A partial that has been decoded can be read without a fault.
package partial
