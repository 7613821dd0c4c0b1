// Package scope knows what the names in a query stand for: the source's columns, each dimension's levels,
// and the fields of the rows at hand.
//
// It changes no rows but those of the source, which it builds. A name that stands for nothing fails
// with the reason and a remedy, which misnamed.go works out.
package scope
