// Package source gives every kind of source one interface, so that nothing above it asks which kind it has.
//
// A source keeps no position and no lock: its caller stores how far it has read. It may touch its own files or
// brokers, and nothing in the store. Reading from the position after a chunk gives exactly the records after it.
//
// A kind is one file here, which registers itself, and one entry in the contract test.
package source
