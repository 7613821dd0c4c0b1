package server

import (
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/cluster"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/mirror"
	"github.com/graphcube/graphcube/sinks"
)

// The messages of the HTTP API, which docs/http.md describes.

// QueryRequest is the body of POST /v1/query.
type QueryRequest struct {
	Query string `json:"query"`
	// Format is json unless set.
	Format sinks.Format `json:"format,omitempty"`
	// Wait first lets the server catch up with what its sources hold now.
	Wait bool `json:"wait,omitempty"`
	// FromLog answers without the help of any view.
	FromLog bool `json:"from_log,omitempty"`
}

// resultHeader carries a ResultInfo as JSON, so that the body is nothing but rows.
const resultHeader = "Graphcube-Result"

// ResultInfo says what the rows of an answer are of.
type ResultInfo struct {
	Epoch         uint64                `json:"epoch"`
	Rows          int                   `json:"rows"`
	ClosedThrough string                `json:"closed_through,omitempty"`
	Warnings      []string              `json:"warnings,omitempty"`
	Read          []incremental.Reading `json:"read"`
	// MemberOffsets, in a cluster, are those of the dimensions' topics that every shard had reached.
	MemberOffsets engine.Offsets `json:"member_offsets,omitempty"`
	// AllRejected names the sources that the query reads and that have given nothing but bad records.
	AllRejected []string `json:"all_rejected,omitempty"`
}

// InfoOf describes an answer.
func InfoOf(answer engine.Answer) ResultInfo {
	return ResultInfo{
		Epoch:         answer.Epoch,
		Rows:          answer.Len,
		ClosedThrough: answer.ClosedThrough,
		Warnings:      answer.Warnings,
		Read:          answer.Readings,
		MemberOffsets: answer.MemberOffsets,
	}
}

// ViewRequest is the body that adds or replaces a view. Its durations are written as in the cube file.
type ViewRequest struct {
	Name      string `json:"name,omitempty"`
	Query     string `json:"query"`
	Refresh   string `json:"refresh,omitempty"`
	Lateness  string `json:"lateness,omitempty"`
	Retention string `json:"retention,omitempty"`
	// DiscardHistory allows a replacement that loses what the log no longer has.
	DiscardHistory bool `json:"discard_history,omitempty"`
}

// Status is the answer of GET /v1/status.
type Status struct {
	engine.Status
	NATS NATSStatus `json:"nats"`
	// Cluster is nil on one machine.
	Cluster *cluster.Status `json:"cluster,omitempty"`
	// Topics lists the views that are written to Kafka.
	Topics []mirror.Status `json:"topics,omitempty"`
}

// NATSStatus says how publishing is going.
type NATSStatus struct {
	URL       string `json:"url"`
	Prefix    string `json:"prefix"`
	Connected bool   `json:"connected"`
	// Error says why NATS is not connected.
	Error string `json:"error,omitempty"`
	// PrefixShared is set while another server publishes with the same prefix.
	PrefixShared bool            `json:"prefix_shared,omitempty"`
	Views        []PublishStatus `json:"views"`
}

// PublishStatus says how far one view has been published.
type PublishStatus struct {
	Name  string `json:"name"`
	Epoch uint64 `json:"epoch"`
	// LagSeconds is how long the oldest unpublished change has waited.
	LagSeconds float64 `json:"lag_seconds"`
	Error      string  `json:"error,omitempty"`
}

// failure is the body of every answer that is not a success.
type failure struct {
	Error string `json:"error"`
	// Offset and Length place the word at fault in a query, in bytes.
	Offset *int `json:"offset,omitempty"`
	Length *int `json:"length,omitempty"`
}
