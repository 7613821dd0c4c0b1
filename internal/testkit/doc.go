// Package testkit is the roof over what tests share: the naive evaluator, the scenarios drawn for it, a real Kafka,
// a disk that loses power, certificates, the listings of each release, and assertions. None of it is in the product's
// binary.
package testkit
