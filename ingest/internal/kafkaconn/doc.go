// Package kafkaconn talks to the brokers of a Kafka cluster: logins, versions, quotas, metadata and offsets.
//
// It looks into no record. Every request has a timeout, and goes past kafka-go's codec and cache. The settings,
// positions and gaps are public through package ingest, so an exported method on one of them is public too.
package kafkaconn
