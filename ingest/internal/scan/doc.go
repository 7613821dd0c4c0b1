// Package scan picks the wanted fields out of a JSON record, into a row of values that tables fill too.
//
// It knows nothing of sources or schemas, and does no I/O. A row points into its record's bytes or into buffers
// that are reused, so it is valid until the next scan. The scanner is our own because it checks a record and finds
// its fields in one pass, building no tree. BenchmarkScanJSON sets it beside a general parser.
package scan
