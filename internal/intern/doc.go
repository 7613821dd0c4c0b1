// Package intern numbers texts, and takes the numbers back once nothing names them. It does no I/O.
//
// A number is lasting or borrowed. A lasting one may be stored, and goes only in a sweep, which frees those that
// nobody has marked. A borrowed one has been made by queries alone, and goes when the last of them ends.
// Either way a text has one number at a time.
//
// Whoever holds numbers where no sweep marks them, such as a batch on its way to the log, holds a lease meanwhile.
package intern
