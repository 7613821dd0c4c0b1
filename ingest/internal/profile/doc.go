// Package profile arranges the first records of a file or a topic by field, for guessing a cube from them.
//
// It does no I/O, and bounds a sample's size. The samples are public through package ingest.
package profile
