// Package views is the query language: it parses a query, checks it against a schema,
// and plans it, over the records or over the cuboids that registered views hold.
package views
