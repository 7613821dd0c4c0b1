// Package subscribe follows a view over NATS, and gives it to a sink.
//
// follow.go joins a snapshot, which pager.go fetches, to the changes after it, which tail.go reads into a backlog.
// It knows a publisher only by the wire format. At every progress mark the sink's rows equal the view at that epoch:
// after a gap or a restart it starts again from a new snapshot, and never guesses.
package subscribe
