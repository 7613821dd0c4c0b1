// Package state holds the table of steps, and what a step works on while a query is compiled.
//
// A step is one entry, which the file that compiles it passes to [Define]. It is a function of a [Query],
// whose parts each own their state: the [Stage] the rows, the scope the names, the [Pass] what all sides
// of a join share. Nothing here outlives one compilation but the table, which never changes after the start.
package state
