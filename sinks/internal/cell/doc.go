// Package cell reads and writes the JSON values that rows hold.
//
// Rows reach a writer from the engine, from NATS, from HTTP and from users' own code, and JSON cells are the one form
// that all of them share. Only this package takes a cell apart. It does no I/O, and no input makes it fail.
package cell
