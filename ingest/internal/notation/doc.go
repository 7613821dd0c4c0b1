// Package notation reads and writes the ways in which sources spell numbers and times.
//
// It does no I/O and reads no clock. Text with two readings gets an error that names the setting to choose by.
// Other packages reach strftime formats only through [CheckTimeFormat], [NewTimeParser], [ExpandFormat] and
// [AppendTime].
package notation
