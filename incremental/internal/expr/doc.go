// Package expr evaluates a plan's feeds: filters, expansions into subsets or links, and the columns that they ask for.
// It also bounds a feed's times, so that scans can skip what no filter would let through.
//
// A [Program] remembers no rows. With the same members it turns a retraction into the exact negation of the addition.
package expr
