package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"unicode/utf8"

	"github.com/graphcube/graphcube/internal/engine"
)

// Reject is a bad record, as the routes under /v1/rejects give it.
type Reject struct {
	ID     string `json:"id"`
	Source string `json:"source"`
	Into   string `json:"into"`
	Place  string `json:"place"`
	Cause  string `json:"cause"`
	// Kafka is nil for a file's record.
	Kafka *KafkaRecord `json:"kafka,omitempty"`
	// Partial is set if the bytes are not one whole record.
	Partial bool `json:"partial,omitempty"`
	// Record holds the bytes if they are UTF-8, and RecordBase64 if they are not.
	Record       string `json:"record,omitempty"`
	RecordBase64 []byte `json:"record_base64,omitempty"`
}

// KafkaRecord is what Kafka had beside a record's value.
type KafkaRecord struct {
	Partition       int32  `json:"partition"`
	Offset          int64  `json:"offset"`
	TimestampMillis int64  `json:"timestamp"`
	Key             string `json:"key,omitempty"`
	KeyBase64       []byte `json:"key_base64,omitempty"`
	Tombstone       bool   `json:"tombstone,omitempty"`

	Headers []KafkaHeader `json:"headers,omitempty"`
}

// KafkaHeader has its value as text if that is UTF-8, and else in base64.
type KafkaHeader struct {
	Name        string `json:"name"`
	Value       string `json:"value,omitempty"`
	ValueBase64 []byte `json:"value_base64,omitempty"`
}

// Dropped is the answer of POST /v1/rejects/drop.
type Dropped struct {
	Dropped int64 `json:"dropped"`
}

func textOrBytes(content []byte) (string, []byte) {
	if utf8.Valid(content) {
		return string(content), nil
	}
	return "", content
}

func rejectOf(r engine.Reject) Reject {
	reject := Reject{
		ID:      strconv.FormatUint(r.ID, 10),
		Source:  r.Source,
		Into:    r.Into,
		Place:   r.Place,
		Cause:   r.Cause,
		Partial: r.Partial,
	}
	reject.Record, reject.RecordBase64 = textOrBytes(r.Record)
	if r.FromKafka {
		reject.Kafka = &KafkaRecord{
			Partition:       r.Partition,
			Offset:          r.Offset,
			TimestampMillis: r.StampMillis,
			Tombstone:       r.Tombstone,
		}
		reject.Kafka.Key, reject.Kafka.KeyBase64 = textOrBytes(r.Key)
		for _, header := range r.KafkaHeaders {
			text, binary := textOrBytes(header.Value)
			reject.Kafka.Headers = append(reject.Kafka.Headers, KafkaHeader{header.Name, text, binary})
		}
	}
	return reject
}

func rejectsFault(err error) error {
	switch {
	case errors.Is(err, engine.ErrChoice):
		return badRequest{err}
	case errors.Is(err, engine.ErrNoReject):
		return refused{http.StatusNotFound, err}
	case errors.Is(err, engine.ErrDiskFull):
		return unavailable{err}
	}
	return err
}

func listRejects(w http.ResponseWriter, r *http.Request, e Keeper) error {
	text := r.URL.Query().Get("limit")
	limit, err := strconv.Atoi(text)
	if text != "" && (err != nil || limit < 0) {
		return badRequest{fmt.Errorf("the limit is %.40q; write a count, or 0 for all", text)}
	}
	setJSONLines(w)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	listed := 0
	err = e.Rejects(r.URL.Query().Get("source"), func(reject engine.Reject) bool {
		abortOn(encoder.Encode(rejectOf(reject)))
		listed++
		return listed != limit
	})
	if listed > 0 {
		abortOn(err)
	}
	return rejectsFault(err)
}

func showReject(w http.ResponseWriter, r *http.Request, e Keeper) error {
	reject, err := e.Reject(r.PathValue("id"))
	return replyUnless(rejectsFault(err), w, rejectOf(reject))
}

func retryRejects(w http.ResponseWriter, r *http.Request, e Keeper) error {
	request, err := readBody[engine.Retry](w, r)
	if err != nil {
		return err
	}
	outcome, err := e.RetryRejects(r.Context(), request)
	return replyUnless(rejectsFault(err), w, outcome)
}

func dropRejects(w http.ResponseWriter, r *http.Request, e Keeper) error {
	choice, err := readBody[engine.RejectChoice](w, r)
	if err != nil {
		return err
	}
	count, err := e.DropRejects(r.Context(), choice)
	return replyUnless(rejectsFault(err), w, Dropped{count})
}

// Rejects yields the bad records of each source, or of those of a name, oldest first. A limit of 0 is none.
func (c Client) Rejects(ctx context.Context, source string, limit int, yield func(Reject) bool) error {
	path := fmt.Sprintf("/v1/rejects?source=%s&limit=%d", url.QueryEscape(source), limit)
	lines, _, err := c.send(ctx, http.MethodGet, path, nil)
	if err != nil {
		return err
	}
	defer func() { _ = lines.Close() }()
	decoder := json.NewDecoder(lines)
	for {
		var reject Reject
		err := decoder.Decode(&reject)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil || !yield(reject) {
			return err
		}
	}
}

// Reject returns one bad record.
func (c Client) Reject(ctx context.Context, id uint64) (Reject, error) {
	return get[Reject](ctx, c, fmt.Sprint("/v1/rejects/", id))
}

// RetryRejects has bad records read again.
func (c Client) RetryRejects(ctx context.Context, request engine.Retry) (engine.Retried, error) {
	return call[engine.Retried](ctx, c, http.MethodPost, "/v1/rejects/retry", &request)
}

// DropRejects has bad records forgotten.
func (c Client) DropRejects(ctx context.Context, choice engine.RejectChoice) (Dropped, error) {
	return call[Dropped](ctx, c, http.MethodPost, "/v1/rejects/drop", &choice)
}
