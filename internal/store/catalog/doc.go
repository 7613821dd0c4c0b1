// Package catalog knows which sources the store has records of, and how those records were read.
//
// It matches the sources of a cube file to the stored ones, and refuses a change that their records cannot honour.
// An edge type may gain fields, which its stored edges then have missing.
// It only decides: the store reads and writes the [Catalog], as JSON whose field names are frozen.
// A source's ID is never given out twice.
package catalog
