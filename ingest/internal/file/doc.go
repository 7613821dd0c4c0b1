// Package file finds a source's files, tells their formats, and feeds their records to a decoder.
//
// read.go has the main loop. This is the only package of ingest that opens data files. How a file is read depends on
// its bytes and the source alone, and never on where reading resumes.
package file
