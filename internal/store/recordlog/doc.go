// Package recordlog is the log: each source's records, in the order of the epochs that stored them.
//
// It owns the segments of edges, their keys, the members' records, the sources' positions, the head, and the index of
// nodes. Only an erasure changes a stored chunk. A correction toggles a row in memory instead, so that the log can be read
// as of any epoch; the key index says which rows to toggle. Only expiry deletes, and only whole segments.
//
// Each [Source] has two locks, one for its toggles and one for its index of nodes. Neither is held during I/O.
package recordlog
