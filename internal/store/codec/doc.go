// Package codec turns what the store holds into keys and values, and back. docs/format.md draws the bytes.
//
// It has no state and does no I/O. What it writes is frozen, since every later release must read it.
// A decoder takes any bytes: it returns [ErrValue] for those that it cannot read, and allocates in proportion to them.
package codec
