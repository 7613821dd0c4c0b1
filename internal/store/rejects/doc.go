// Package rejects keeps the records that could not be read, until they are retried, dropped or let go for the cap.
//
// It owns their pages and each source's tally, and reads the log to find what came after one. They are stored in the
// transaction of their epoch, and a tally changes only with the records that it counts.
package rejects
