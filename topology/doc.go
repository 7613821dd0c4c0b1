// Package topology computes graph measures on compact arrays.
//
// Nodes are numbered from 0 in their sorted order, so the smallest node of a set is the one
// with the lowest number. No result depends on the order of the links or on the number of cores.
//
// Weights are parallel to the links given to [New]. With nil weights every link weighs 1, and NaN
// or a negative weight leaves its link out. In a result, NaN means that there is no value.
// A method that takes a context returns the context's error soon after it ends.
package topology
