package server

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/replay"
)

// The routes that work from the log, which docs/replay.md describes.

// MaxStretches bounds the overview of GET /v1/epochs.
const MaxStretches = 10_000

type showRequest struct {
	Query string  `json:"query"`
	Epoch *uint64 `json:"epoch,omitempty"`
}

type verifyRequest struct {
	Views []string `json:"views,omitempty"`
}

// event is one line of a long answer, with one field set. The last is Done or Error.
type event struct {
	Progress   *progressEvent   `json:"progress,omitempty"`
	Result     *resultEvent     `json:"result,omitempty"`
	Row        *rowEvent        `json:"row,omitempty"`
	Difference *differenceEvent `json:"difference,omitempty"`
	Verdict    *replay.Verdict  `json:"verdict,omitempty"`
	Error      string           `json:"error,omitempty"`
	Done       bool             `json:"done,omitempty"`
}

type progressEvent struct {
	Stage string  `json:"stage"`
	Done  float64 `json:"done"`
}

type resultEvent struct {
	Epoch    uint64                `json:"epoch"`
	Columns  []graphoid.Column     `json:"columns"`
	Types    []graphoid.ColumnType `json:"types"`
	Unmerged bool                  `json:"unmerged,omitempty"`
	Warnings []string              `json:"warnings,omitempty"`
}

type rowEvent struct {
	Cells  []json.RawMessage `json:"cells"`
	Copies int64             `json:"copies"`
}

type differenceEvent struct {
	View string `json:"view"`
	replay.Difference
}

// eventWriter starts the answer only with its first line, so that an early fault still gets a status of its own.
type eventWriter struct {
	w            http.ResponseWriter
	encoder      *json.Encoder
	lastProgress time.Time
}

func newEventWriter(w http.ResponseWriter) *eventWriter {
	return &eventWriter{w: w, lastProgress: time.Now()}
}

func (out *eventWriter) write(e event) error {
	if out.encoder == nil {
		setJSONLines(out.w)
		out.encoder = json.NewEncoder(out.w)
		out.encoder.SetEscapeHTML(false)
	}
	return out.encoder.Encode(e)
}

// progress ignores a failed write. If the client has gone, the request's context ends the work.
func (out *eventWriter) progress(stage string, done float64) {
	if time.Since(out.lastProgress) < 100*time.Millisecond {
		return
	}
	if err := out.write(event{Progress: &progressEvent{stage, done}}); err == nil {
		out.lastProgress = time.Now()
		_ = http.NewResponseController(out.w).Flush()
	}
}

func (out *eventWriter) finish(err error) error {
	switch {
	case err == nil:
		abortOn(out.write(event{Done: true}))
	case out.encoder == nil:
		return err
	default:
		abortOn(out.write(event{Error: err.Error()}))
	}
	return nil
}

func (s *Server) show(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	request, err := readBody[showRequest](w, r)
	if err != nil {
		return err
	}
	out := newEventWriter(w)
	var result *graphoid.Result
	err = s.inSlot(r.Context(), func() (err error) {
		result, err = replay.Live(e).Show(r.Context(), request.Query, request.Epoch, out.progress)
		return err
	})
	if err == nil {
		head := resultEvent{result.Epoch, result.Columns, result.Types, result.Unmerged, result.Warnings}
		abortOn(out.write(event{Result: &head}))
		for row := range result.Rows {
			abortOn(out.write(event{Row: &rowEvent{row.Cells, row.Copies}}))
		}
	}
	return out.finish(err)
}

func (s *Server) verify(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	request, err := readBody[verifyRequest](w, r)
	if err != nil {
		return err
	}
	out := newEventWriter(w)
	return out.finish(inOneOf(r.Context(), s.verifySlots, func() error {
		differs := func(view string, difference replay.Difference) error {
			return out.write(event{Difference: &differenceEvent{view, difference}})
		}
		verdicts, err := replay.Live(e).Verify(r.Context(), request.Views, out.progress, differs)
		for _, verdict := range verdicts {
			abortOn(out.write(event{Verdict: &verdict}))
		}
		return err
	}))
}

func (s *Server) epochs(w http.ResponseWriter, r *http.Request, e *engine.Engine) (err error) {
	number := func(name, unset string) uint64 {
		text := cmp.Or(r.URL.Query().Get(name), unset)
		parsed, fault := strconv.ParseUint(text, 10, 64)
		if fault != nil {
			err = badRequest{fmt.Errorf("%s is %q; write a whole number", name, text)}
		}
		return parsed
	}
	first := number("first", "0")
	last := number("last", "0")
	stretches := number("stretches", "20")
	if err != nil {
		return err
	}
	if stretches == 0 || stretches > MaxStretches {
		return badRequest{fmt.Errorf("stretches is %d; give 1 to %d", stretches, MaxStretches)}
	}
	return s.inSlot(r.Context(), func() error {
		epochs, err := replay.Live(e).Epochs(r.Context(), first, last, int(stretches))
		return replyUnless(err, w, epochs)
	})
}

func (s *Server) backup(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	w.Header().Set("Content-Type", "application/octet-stream")
	err := e.History().Backup(r.Context(), w)
	if err != nil && r.Context().Err() == nil {
		s.log.Error("a backup has failed", "cause", err)
	}
	abortOn(err)
	return nil
}
