// Package explore is what the console asks of a cube: the top part of an answer, the graph that
// it makes, and the queries that are one click away.
package explore
