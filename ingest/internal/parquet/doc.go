// Package parquet reads a Parquet file as a table, with a column for each leaf of its schema.
//
// It reads only the content that it is given. A damaged file gives an error: never a panic, nor an allocation of
// whatever size it declares.
package parquet
