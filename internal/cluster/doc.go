// Package cluster lets several machines keep one cube. A Kafka consumer group says which node has which shard.
// NATS carries their cells, and JetStream keeps the views' definitions, each shard's lease and its snapshots.
//
// It owns membership, leases, snapshots and the merging of views. A shard's records and cells are the engine's.
//
// What always holds:
//   - Only the holder of a shard's lease answers for the shard, or publishes its views.
//   - A new holder serves only once it has read all that a former one showed, so no total steps back.
//   - A query is answered from every shard, or fails with [ErrAway].
//   - A window's closed mark is stored before it is shown, and never moves back.
package cluster
