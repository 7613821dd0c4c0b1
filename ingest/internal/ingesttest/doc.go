// Package ingesttest holds the schema, files and checks that the tests of ingest's packages share.
// Only tests import it.
package ingesttest
