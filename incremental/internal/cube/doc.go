// Package cube keeps the live views at one epoch, and answers queries from them or from the log.
//
// An epoch's way starts in advance.go, which takes it into the cuboids, and ends in view_read.go, which carries their
// changes through the flow to rows. The cube's lock guards the cuboids of all attached views. Flows, queries and
// presenting work on copies outside it, so ingest never waits for them.
package cube
