package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/cluster"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/console"
	"github.com/graphcube/graphcube/views"
)

// handler answers a request, or returns an error before it has written anything.
type handler func(w http.ResponseWriter, r *http.Request, e Keeper) error

type route struct {
	pattern string
	needs   right
	handler http.Handler
}

// table lists every route. A reader may learn only what a query of the present rows could tell. Only an admin may
// change things, see whole records, the past or others' queries, or start work that no limit bounds.
func (s *Server) table() []route {
	return []route{
		{"GET /readyz", anyone, s.withEngine(ready)},
		{"GET /{$}", anyone, http.HandlerFunc(console.Serve)},
		{"GET /console/{file...}", anyone, http.HandlerFunc(console.Serve)},
		{"POST /console/preview", reader, s.withEngine(s.preview)},
		{"POST /console/moves", reader, s.withEngine(s.moves)},
		{"GET /metrics", reader, s.metrics()},
		{"POST /v1/query", reader, s.withEngine(s.query)},
		{"POST /v1/check", reader, s.withEngine(s.checkQuery)},
		{"GET /v1/schema", reader, s.withEngine(s.getSchema)},
		{"GET /v1/status", reader, s.withEngine(s.getStatus)},
		{"GET /v1/views", reader, s.withEngine(listViews)},
		{"POST /v1/views", admin, s.withEngine(addView)},
		{"PUT /v1/views/{name}", admin, s.withEngine(replaceView)},
		{"DELETE /v1/views/{name}", admin, s.withEngine(dropView)},
		{"DELETE /v1/views/{name}/backfill", admin, s.withEngine(cancelBackfill)},
		{"GET /v1/suggestions", admin, s.onOneMachine(s.suggest)},
		{"GET /v1/rejects", admin, s.withEngine(listRejects)},
		{"GET /v1/rejects/{id}", admin, s.withEngine(showReject)},
		{"POST /v1/rejects/retry", admin, s.withEngine(retryRejects)},
		{"POST /v1/rejects/drop", admin, s.withEngine(dropRejects)},
		{"POST /v1/sources/resume", admin, s.withEngine(resumeSource)},
		{"POST /v1/erase", admin, s.withEngine(erase)},
		{"GET /v1/epochs", admin, s.onOneMachine(s.epochs)},
		{"POST /v1/replay", admin, s.onOneMachine(s.show)},
		{"POST /v1/verify", admin, s.onOneMachine(s.verify)},
		{"GET /v1/backup", admin, s.onOneMachine(s.backup)},
	}
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	for _, route := range s.table() {
		mux.HandleFunc(route.pattern, func(w http.ResponseWriter, r *http.Request) {
			err := s.guard.check(r, route.needs)
			if err == nil && r.ContentLength > maxBodyBytes {
				err = errBodyTooLarge
			}
			if err != nil {
				// Else the answer would wait for a body that is of no use.
				w.Header().Set("Connection", "close")
				fail(w, err)
				return
			}
			route.handler.ServeHTTP(w, r)
		})
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("X-Frame-Options", "DENY")
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		w.Header().Set("Cache-Control", "no-store")
		answer := &answerWriter{ResponseWriter: w, limits: &s.limits, slow: &s.slow}
		defer answer.finish()
		if r.ContentLength > maxBodyBytes {
			lingerAfterAnswer(w)
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		mux.ServeHTTP(answer, r)
	})
}

// lingerAfterAnswer has net/http wait a moment before it hangs up. Else the unread body resets the connection,
// and a client that is still sending loses the answer. Running into a body limit is the only way to ask for that.
func lingerAfterAnswer(w http.ResponseWriter) {
	_, _ = io.ReadAll(http.MaxBytesReader(w, io.NopCloser(bytes.NewReader([]byte{0})), 0))
}

var errBodyTooLarge = refuse(http.StatusRequestEntityTooLarge, "the body is past the limit of 1 MiB; send less")

var errNotReady = errors.New("the server is starting or stopping; try again once /readyz answers 200")

func (s *Server) withEngine(handle handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.requests.RLock()
		defer s.requests.RUnlock()
		err := errNotReady
		if running := s.Engine(); running != nil {
			err = handle(w, r, running)
		}
		if err != nil {
			fail(w, err)
		}
	})
}

// badRequest is a fault of the request itself.
type badRequest struct{ error }

// unavailable is a fault that may pass.
type unavailable struct{ error }

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

func fail(w http.ResponseWriter, err error) {
	body := failure{Error: err.Error()}
	code := http.StatusInternalServerError
	refusal, hasCode := errors.AsType[refused](err)
	fault, inQuery := errors.AsType[*views.Error](err)
	switch {
	case hasCode:
		code = refusal.code
		if code == http.StatusUnauthorized {
			w.Header().Set("WWW-Authenticate", `Bearer realm="graphcube"`)
		}
	case inQuery:
		body.Offset = &fault.Offset
		body.Length = &fault.Length
		code = http.StatusBadRequest
	case is[badRequest](err), errors.Is(err, engine.ErrName):
		code = http.StatusBadRequest
	case errors.Is(err, engine.ErrNoView), errors.Is(err, engine.ErrNoEpoch):
		code = http.StatusNotFound
	case errors.Is(err, engine.ErrConflict):
		code = http.StatusConflict
	case errors.Is(err, engine.ErrTimeLimit),
		errors.Is(err, incremental.ErrTooMuchWork),
		errors.Is(err, incremental.ErrViewTooLarge),
		is[*incremental.MemoryLimitError](err):
		code = http.StatusUnprocessableEntity
	case errors.Is(err, errNotReady), is[unavailable](err), errors.Is(err, cluster.ErrAway):
		code = http.StatusServiceUnavailable
	}
	reply(w, code, body)
}

func reply[T any](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // The client has gone.
}

// replyUnless answers with the body, or else returns the error for [fail].
func replyUnless[T any](err error, w http.ResponseWriter, body T) error {
	if err == nil {
		reply(w, http.StatusOK, body)
	}
	return err
}

func readBody[T any](w http.ResponseWriter, r *http.Request) (body T, err error) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return body, badRequest{errors.New("the body must be JSON; send it with Content-Type: application/json")}
	}
	// Only once the body has been read to its end does the server notice a client that leaves.
	text, err := io.ReadAll(r.Body)
	switch {
	case is[*http.MaxBytesError](err):
		return body, errBodyTooLarge
	case errors.Is(err, os.ErrDeadlineExceeded):
		w.Header().Set("Connection", "close")
		return body, refuse(http.StatusRequestTimeout, "the body took too long to arrive; send it again, all at once")
	case err == nil:
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.DisallowUnknownFields()
		err = decoder.Decode(&body)
	}
	if err != nil {
		return body, badRequest{fmt.Errorf("the body must be one JSON object of the documented fields: %w", err)}
	}
	return body, nil
}

func ready(w http.ResponseWriter, _ *http.Request, e Keeper) error {
	select {
	case <-e.Done():
		return errNotReady
	default:
		_, _ = io.WriteString(w, "ready\n") // The client has gone.
		return nil
	}
}
