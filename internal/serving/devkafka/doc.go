// Package devkafka runs a Kafka broker inside the process, for demos, development and tests.
// It has one node and no access control, and is not for production.
package devkafka
