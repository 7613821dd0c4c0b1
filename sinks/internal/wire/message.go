package wire

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
)

// SilentBeats is how many heartbeats may be missed before their sender counts as gone.
const SilentBeats = 3

// OmittedWarning is what both sides say of a message whose Omitted is not 0.
const OmittedWarning = "rows too large for a NATS message were left out; raise max_payload in NATS, or query the view"

var (
	// ErrUnknownView matches the Refusal of a view that the server does not have.
	ErrUnknownView = errors.New("unknown view")
	// ErrMalformed matches the error for a message that does not follow the format.
	ErrMalformed = errors.New("malformed message")
)

// Message is a page of a snapshot, or an entry of a view's stream of changes.
type Message struct {
	// In the stream only.
	Run string `json:"run,omitempty"`
	Seq uint64 `json:"seq,omitempty"`
	End bool   `json:"end,omitempty"`

	// In pages only.
	Head  *Head    `json:"head,omitempty"`
	Next  string   `json:"next,omitempty"`
	Error *Refusal `json:"error,omitempty"`

	// Rows is an array of arrays: each a row's number of copies, then its cells.
	Rows     json.RawMessage `json:"rows,omitempty"`
	Omitted  int             `json:"omitted,omitempty"`
	Progress *sink.Mark      `json:"progress,omitempty"`
}

// Head opens a snapshot, and says where the changes after it begin.
type Head struct {
	Columns     []graphoid.Column `json:"columns"`
	Unmerged    bool              `json:"unmerged"`
	Run         string            `json:"run"`
	Seq         uint64            `json:"seq"`
	Stream      string            `json:"stream"`
	Subject     string            `json:"subject"`
	Start       uint64            `json:"start"`
	HeartbeatMS int64             `json:"heartbeat_ms"`
}

// Refusal is the answer to a request that gets no page.
type Refusal struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// The codes of a refusal.
const (
	CodeUnknownView = "unknown_view"
	CodeUnavailable = "unavailable"
	CodeBusy        = "busy"
	CodeExpired     = "expired"
)

func (r *Refusal) Error() string { return r.Message }

// Is lets callers test for ErrUnknownView.
func (r *Refusal) Is(target error) bool { return target == ErrUnknownView && r.Code == CodeUnknownView }

// Encode adds rows that are already JSON to a message that has other fields.
func (m *Message) Encode(rows []byte) ([]byte, error) {
	fields, err := json.Marshal(m)
	if err != nil || len(rows) == 0 {
		return fields, err
	}
	const opening, closing = `,"rows":[`, `]}`
	data := make([]byte, 0, len(fields)+len(opening)+len(rows)+len(closing))
	data = append(data, fields[:len(fields)-1]...)
	data = append(data, opening...)
	data = append(data, rows...)
	return append(data, closing...), nil
}

// Decode leaves the rows as they are, for [Message.SplitRows].
func Decode(data []byte) (*Message, error) {
	var m Message
	if err := json.Unmarshal(data, &m); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return &m, nil
}
