// Package naive evaluates queries from scratch, slowly and plainly, as an oracle for tests.
//
// It shares no code with the engine: it has its own parser, cube and record types, and computes with
// strings, maps and big.Rat. Of the graph functions it lacks those that have no one right answer:
// louvain, modularity, eigenvector and sampled betweenness. Of the rules for members with history in a pattern, it
// lacks those for a comparison that names an edge beside a node.
package naive
