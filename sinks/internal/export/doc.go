// Package export writes rows and events as text and files. docs/exports.md describes each format.
//
// formats.go has the one table of formats: a new format is a row there and a file of its own. The package touches
// only the writer that it is given. Nothing is written for a result that its format cannot hold, and no cell can
// run as a formula in a spreadsheet or as an escape in a terminal.
package export
