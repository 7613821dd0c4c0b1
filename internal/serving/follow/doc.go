// Package follow gives the events of [sinks.Watch] to a sink. Whatever the server keeps equal to a view starts here,
// and so follows the view as any subscriber does, on whichever node it is published.
package follow
