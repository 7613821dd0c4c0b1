// Package stream turns a file's bytes into UTF-8 text, and holds a window on it.
//
// It unpacks compressed files within a limit. [AsText] and [EncodingNamed] are all that other packages know of
// encodings. What is read never depends on how the bytes arrive.
package stream
