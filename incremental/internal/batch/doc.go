// Package batch holds what all operators do to weighted column batches: building them, packing rows into bytes,
// and putting sets of nodes in order.
//
// It has no state of its own, and knows only the model and the plan's types. Equal rows pack to equal bytes.
// Those bytes are stored in checkpoints and sent between shards, so their form never changes.
package batch
