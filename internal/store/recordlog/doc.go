// Package recordlog is the log: each source's records, in the order of the epochs that stored them.
//
// It owns the segments of edges, their keys, the members' records, the sources' positions, the head, and the index of
// nodes. A correction changes no stored chunk: it toggles a row in memory, so that the log can be read as of any
// epoch. The key index says which rows to toggle. Records leave in three ways: expiry deletes whole segments, thinning
// blanks the records of members that later ones have replaced, and an erasure rewrites the chunks it concerns.
//
// Each [Source] has two locks, one for its toggles and one for its index of nodes. Neither is held during I/O.
package recordlog
