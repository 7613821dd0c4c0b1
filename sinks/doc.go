// Package sinks carries results to their readers.
//
// A [Publisher] sends live views to NATS JetStream. [Watch] follows one, and a [Replica] keeps a copy of it from those
// events. [WriteRows] prints a result in any [Format], and an [EventWriter] prints events.
package sinks
