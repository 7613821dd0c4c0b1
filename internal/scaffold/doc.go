// Package scaffold drafts a cube file from samples of the data.
//
// It owns the guesses: which tables hold members and which hold edges, and which fields are keys, roles, levels,
// times and measures. It is given the samples, and reads and writes no file.
//
// The same samples give the same draft. A user's text is quoted, so that neither YAML nor the environment changes it.
package scaffold
