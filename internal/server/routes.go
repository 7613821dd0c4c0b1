package server

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/views"
)

// handler answers a request, or returns an error before it has written anything.
type handler func(w http.ResponseWriter, r *http.Request, e *engine.Engine) error

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	for pattern, handle := range map[string]handler{
		"GET /readyz":                      ready,
		"POST /v1/query":                   s.query,
		"GET /v1/status":                   s.getStatus,
		"GET /v1/rejects":                  rejects,
		"GET /v1/views":                    listViews,
		"POST /v1/views":                   addView,
		"PUT /v1/views/{name}":             replaceView,
		"DELETE /v1/views/{name}":          dropView,
		"DELETE /v1/views/{name}/backfill": cancelBackfill,
		"GET /v1/suggestions":              s.suggest,
		"GET /v1/epochs":                   s.epochs,
		"POST /v1/replay":                  s.show,
		"POST /v1/verify":                  s.verify,
		"GET /v1/backup":                   s.backup,
	} {
		mux.Handle(pattern, s.withEngine(handle))
	}
	mux.Handle("GET /metrics", s.metrics())
	return http.NewCrossOriginProtection().Handler(mux)
}

var errNotReady = errors.New("the server is starting or stopping; try again once /readyz answers 200")

func (s *Server) withEngine(handle handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.requests.RLock()
		defer s.requests.RUnlock()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		err := errNotReady
		if running := s.engine.Load(); running != nil {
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
	body, code := failure{Error: err.Error()}, http.StatusInternalServerError
	switch fault, inQuery := errors.AsType[*views.Error](err); {
	case inQuery:
		body.Offset, body.Length, code = &fault.Offset, &fault.Length, http.StatusBadRequest
	case is[badRequest](err):
		code = http.StatusBadRequest
	case errors.Is(err, engine.ErrNoView), errors.Is(err, engine.ErrNoEpoch):
		code = http.StatusNotFound
	case errors.Is(err, engine.ErrConflict):
		code = http.StatusConflict
	case errors.Is(err, engine.ErrTimeLimit), is[*incremental.MemoryLimitError](err):
		code = http.StatusUnprocessableEntity
	case errors.Is(err, errNotReady), is[unavailable](err):
		code = http.StatusServiceUnavailable
	}
	reply(w, code, body)
}

func reply[T any](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // The client has gone.
}

func readBody[T any](w http.ResponseWriter, r *http.Request) (body T, err error) {
	const maxBodyBytes = 1 << 20
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return body, badRequest{errors.New("the body must be JSON; send it with Content-Type: application/json")}
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		return body, badRequest{fmt.Errorf("the body must be one JSON object of the documented fields, up to 1 MiB: %w", err)}
	}
	// Only once the body has been read to its end does the server notice a client that leaves.
	_, _ = io.Copy(io.Discard, io.LimitReader(r.Body, maxBodyBytes))
	return body, nil
}

func ready(w http.ResponseWriter, _ *http.Request, e *engine.Engine) error {
	select {
	case <-e.Done():
		return errNotReady
	default:
		_, _ = io.WriteString(w, "ready\n") // The client has gone.
		return nil
	}
}
