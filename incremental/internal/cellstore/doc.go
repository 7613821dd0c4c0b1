// Package cellstore says what a view needs from whatever holds its cells, and holds them in [Memory].
// Package spill holds them in pages.
//
// A store may touch its own [View], and what the views of a cube have [Shared]. Every store gives the same cells and
// rows for the same input. It holds the cube's lock only to copy or list cells, so ingest never waits for a flow.
package cellstore
