// Package server runs an engine with its NATS publisher and its HTTP API, and holds the API's client.
//
// It owns the routes, their access rules and the metrics, and holds no cube state of its own: a handler asks the engine
// or the cluster. docs/openapi.yaml describes every route, and a test holds the code to it.
package server
