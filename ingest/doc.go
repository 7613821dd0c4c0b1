// Package ingest reads files and Kafka topics, and decodes their records into column batches.
//
// A [Source] says where the records of a dimension or an edge type come from. [ReadFile] reads its files, and a
// [Client] its topic. Both emit each run of records as a [Chunk], which holds the good ones as edges or members, the
// bad ones as rejects, and the position from which to resume. An [Encoder] and a [Producer] go the other way.
package ingest
