// Package registry keeps the list of views, and takes each through its life: defined, restored or backfilled, live,
// checkpointed, and replaced, dropped or failed for lack of memory.
//
// Each view has one goroutine, which moves it from any position to the loop's epoch, beside ingest. A view is
// checkpointed before it goes live, and a definition is stored before it takes effect, so a crash loses neither.
//
// A [Registry] makes one change to the list at a time. The lock on its state is never held across I/O or the cube's
// own lock, so looking a view up waits for no epoch, query or backfill.
package registry
