// Package spelling says which texts are one key, level or label, and which keys are erased.
//
// It does no I/O. A spelling that a store holds keeps its form, since cells were counted by it.
// An erased key is held only as a [Digest].
package spelling
