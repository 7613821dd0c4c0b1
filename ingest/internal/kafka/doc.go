// Package kafka reads a topic's records into chunks, and produces records.
//
// fetch.go has a record's way from the fetch to the decoder. Only committed records are read, each partition's in
// order, and no offset is passed over in silence. Brokers are reached through package kafkaconn, or for producing
// through franz-go with the same settings.
package kafka
