// Package expr compiles terms: numbers, conditions and the calls of functions.
//
// It reads names through a scope, and knows nothing of steps. Each derived value is written out wherever
// it is used, so every expression is held to the limits in limits.go.
// A scalar function is one entry of the table in scalar.go, beside its code.
package expr
