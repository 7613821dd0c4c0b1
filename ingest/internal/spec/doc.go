// Package spec describes a source, and binds its declared names to the fields of its records.
//
// It reads no records. A [Mapping] does not change once built, so goroutines share it. [Source], its options and
// [Message] are public through package ingest, so an exported method on one of them is public too.
package spec
