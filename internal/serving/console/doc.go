// Package console holds the web console's files, and serves them.
package console
