// Package transcode turns Avro, Protobuf and Kafka Connect's typed JSON into plain JSON,
// in which times are text and decimals are exact numbers.
//
// It reads schema files, and asks a [Registry] for schemas. A registry that gives no answer is [ErrAway], which says
// nothing of the record. Output is bounded by [MaxBytes] and [MaxDepth].
package transcode
