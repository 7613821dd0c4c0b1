package server

import (
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine"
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
}

// InfoOf describes an answer.
func InfoOf(answer engine.Answer) ResultInfo {
	return ResultInfo{answer.Epoch, answer.Len, answer.ClosedThrough, answer.Warnings, answer.Readings}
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
}

// NATSStatus says how publishing is going.
type NATSStatus struct {
	URL       string          `json:"url"`
	Prefix    string          `json:"prefix"`
	Connected bool            `json:"connected"`
	Views     []PublishStatus `json:"views"`
}

// PublishStatus says how far one view has been published.
type PublishStatus struct {
	Name  string `json:"name"`
	Epoch uint64 `json:"epoch"`
	Error string `json:"error,omitempty"`
}

// Reject is one line of GET /v1/rejects.
type Reject struct {
	Source string `json:"source"`
	Place  string `json:"place"`
	Cause  string `json:"cause"`
	// Record holds the bytes if they are UTF-8, and RecordBase64 if they are not.
	Record       string `json:"record,omitempty"`
	RecordBase64 []byte `json:"record_base64,omitempty"`
}

// failure is the body of every answer that is not a success.
type failure struct {
	Error string `json:"error"`
	// Offset and Length place the word at fault in a query, in bytes.
	Offset *int `json:"offset,omitempty"`
	Length *int `json:"length,omitempty"`
}
