// Package exec holds what the operators of one query or view share: the [Run] with its members and memory limit,
// the [Coverage] that says which edges count, the [Snapshot] that rows are of, and their warnings.
//
// Each view has an [Account] in its cube's [Pool], to which its runs book what their operators charge them.
//
// It imports none of the packages beside it. A Run is used by one goroutine at a time.
// [Horizons] and [Members] never change once shared.
package exec
