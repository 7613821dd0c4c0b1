// Package incremental runs query plans over weighted batches: once, to answer a query, or
// epoch after epoch, to keep a view. It does no I/O and reads no clock. Edges come from a [Log],
// and checkpoints go out as pages of bytes.
//
// A view has two parts. Its cuboids take in every epoch, and are all that is checkpointed.
// Its flow (windows, joins, top, graph measures) is worked out from their changes when
// someone asks, on the asker's time, so ingest never waits for it. A view that grows large
// is paged: its cells move to journals in the store, and are worked on a bucket at a time.
// All views share one budget of memory, and one that neither fits nor can be paged fails alone.
package incremental
