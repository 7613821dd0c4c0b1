package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/sinks"
)

var contentTypes = map[sinks.Format]string{
	sinks.FormatJSON:  "application/x-ndjson",
	sinks.FormatCSV:   "text/csv; charset=utf-8",
	sinks.FormatTable: "text/plain; charset=utf-8",
}

// inSlot runs heavy work once one of the slots is free.
func (s *Server) inSlot(ctx context.Context, work func() error) error {
	select {
	case s.querySlots <- struct{}{}:
		defer func() { <-s.querySlots }()
		return work()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (s *Server) query(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	const kafkaPatience = 5 * time.Second
	request, err := readBody[QueryRequest](w, r)
	if err != nil {
		return err
	}
	format := cmp.Or(request.Format, sinks.FormatJSON)
	if contentTypes[format] == "" {
		return badRequest{fmt.Errorf("unknown format %q; the formats are json, csv and table", format)}
	}
	if err := e.CheckQuery(request.Query); err != nil {
		return err
	}
	if request.Wait {
		if err := e.CatchUp(r.Context(), kafkaPatience); err != nil {
			return unavailable{fmt.Errorf("%w; ask without waiting to see what is stored", err)}
		}
	}
	var answer engine.Answer
	err = s.inSlot(r.Context(), func() (err error) {
		answer, err = e.Query(r.Context(), request.Query, request.FromLog)
		return err
	})
	if err != nil {
		return err
	}
	info, err := json.Marshal(InfoOf(answer))
	if err != nil {
		return err
	}
	w.Header().Set(resultHeader, string(info))
	w.Header().Set("Content-Type", contentTypes[format])
	abortOn(sinks.WriteRows(patientWriter{w}, format, answer.Result))
	return nil
}

// abortOn breaks the connection, so that the client cannot take part of an answer for the whole.
func abortOn(err error) {
	if err != nil {
		panic(http.ErrAbortHandler)
	}
}

// patientWriter gives up on a client that has stopped reading, which would else hold its answer in memory for ever.
type patientWriter struct{ w http.ResponseWriter }

func (p patientWriter) Write(data []byte) (int, error) {
	const patience = 10 * time.Minute
	if err := http.NewResponseController(p.w).SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return 0, err
	}
	return p.w.Write(data)
}

func (s *Server) getStatus(w http.ResponseWriter, _ *http.Request, e *engine.Engine) error {
	status := Status{Status: e.Status(true), NATS: NATSStatus{
		URL: s.natsURL, Prefix: cmp.Or(s.cube.NATS.Prefix, sinks.DefaultPrefix), Connected: s.conn.IsConnected(), Views: []PublishStatus{},
	}}
	for _, published := range s.publisher.Status() {
		view := PublishStatus{Name: published.View, Epoch: published.Epoch}
		if published.Err != nil {
			view.Error = published.Err.Error()
		}
		status.NATS.Views = append(status.NATS.Views, view)
	}
	reply(w, http.StatusOK, status)
	return nil
}

func rejects(w http.ResponseWriter, _ *http.Request, e *engine.Engine) error {
	w.Header().Set("Content-Type", contentTypes[sinks.FormatJSON])
	encoder := json.NewEncoder(patientWriter{w})
	encoder.SetEscapeHTML(false)
	abortOn(e.Rejects(func(source string, reject graphoid.Reject) error {
		line := Reject{Source: source, Place: reject.Place, Cause: reject.Cause, RecordBase64: reject.Record}
		if utf8.Valid(reject.Record) {
			line.Record, line.RecordBase64 = string(reject.Record), nil
		}
		return encoder.Encode(line)
	}))
	return nil
}

func listViews(w http.ResponseWriter, _ *http.Request, e *engine.Engine) error {
	reply(w, http.StatusOK, e.Status(false).Views)
	return nil
}

func readView(w http.ResponseWriter, r *http.Request) (request ViewRequest, options engine.ViewOptions, err error) {
	if request, err = readBody[ViewRequest](w, r); err != nil {
		return request, options, err
	}
	duration := func(name, text string) time.Duration {
		parsed, ok := config.ParseDuration(text)
		if text != "" && !ok {
			err = badRequest{fmt.Errorf("%s is %q; write a duration such as 500ms, 5m or 2d", name, text)}
		}
		return parsed
	}
	options.Refresh, options.Lateness = duration("refresh", request.Refresh), duration("lateness", request.Lateness)
	options.Retention, options.DiscardHistory = duration("retention", request.Retention), request.DiscardHistory
	return request, options, err
}

// changed answers a change to the views with their new list.
func changed(w http.ResponseWriter, e *engine.Engine, code int, err error) error {
	if err == nil {
		reply(w, code, e.Status(false).Views)
	} else if errors.Is(err, engine.ErrOptions) {
		return badRequest{err}
	}
	return err
}

func addView(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	request, options, err := readView(w, r)
	if err != nil {
		return err
	}
	return changed(w, e, http.StatusAccepted, e.AddView(request.Name, request.Query, options))
}

func replaceView(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	request, options, err := readView(w, r)
	if err != nil {
		return err
	}
	if request.Name != "" && request.Name != r.PathValue("name") {
		return badRequest{errors.New("the name in the body is not the one in the path; leave it out")}
	}
	return changed(w, e, http.StatusAccepted, e.ReplaceView(r.PathValue("name"), request.Query, options))
}

func dropView(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	return changed(w, e, http.StatusOK, e.DropView(r.PathValue("name")))
}

func cancelBackfill(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	return changed(w, e, http.StatusOK, e.CancelBackfill(r.PathValue("name")))
}

func (s *Server) suggest(w http.ResponseWriter, r *http.Request, e *engine.Engine) error {
	text := cmp.Or(r.URL.Query().Get("budget"), "256MiB")
	budget, err := humanize.ParseBytes(text)
	if err != nil || budget == 0 || budget > 1<<50 {
		return badRequest{fmt.Errorf("the budget is %q; write a size such as 256MiB", text)}
	}
	return s.inSlot(r.Context(), func() error {
		suggestions, err := e.Suggest(r.Context(), int64(budget))
		if err == nil {
			reply(w, http.StatusOK, append([]engine.Suggestion{}, suggestions...))
		}
		return err
	})
}
