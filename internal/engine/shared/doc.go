// Package shared holds what every part of an engine works with: its settings, its store, the signal that something
// has changed, and the guard on free disk space.
//
// It knows none of the parts, and holds none of its locks while it calls back into one.
package shared
