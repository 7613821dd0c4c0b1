// Package tabular cuts CSV into records, finds a table's header, and defines the [Record] that every file format gives.
//
// It reads only through a [stream.Window]. [OpenCSV] and [CSV.Next] are all that other packages know of cutting.
// A broken record carries its fault, and spoils no other.
package tabular
