// Package embeddednats runs a NATS server with JetStream inside this process.
package embeddednats
