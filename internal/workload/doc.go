// Package workload generates phones and calls from a seed, for the benchmarks and the demo.
//
// A record's random choices follow from the seed and its ID alone, so records can be made in any order, and again.
package workload
