// Package wire is what a publisher and its subscribers share: version 1 of the wire format, which
// docs/subscriptions.md describes, and a connection to NATS that outlasts outages.
//
// It knows nothing of either side. Fields may be added to a message where a reader that ignores them stays right.
// Any other change needs new subjects.
package wire
