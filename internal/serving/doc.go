// Package serving is the roof over what makes an engine a server: the HTTP API, the console, the demo, the mirror
// of a view in a topic, and the embedded brokers. Package follow gives a view to a sink of the server's,
// such as the mirror. These packages may use everything below them.
// Only the commands and the load tests use them, apart from tests that need a broker.
package serving
