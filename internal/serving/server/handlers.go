package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks"
)

// inSlot runs heavy work once one of the slots is free.
func (s *Server) inSlot(ctx context.Context, work func() error) error {
	return inOneOf(ctx, s.querySlots, work)
}

func inOneOf(ctx context.Context, slots chan struct{}, work func() error) error {
	select {
	case slots <- struct{}{}:
		defer func() { <-slots }()
		return work()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (s *Server) query(w http.ResponseWriter, r *http.Request, e Keeper) error {
	const kafkaPatience = 5 * time.Second
	request, err := readBody[QueryRequest](w, r)
	if err != nil {
		return err
	}
	format := cmp.Or(request.Format, sinks.FormatJSON)
	written, known := sink.LookupFormat(string(format))
	if !known {
		return badRequest{fmt.Errorf("unknown format %q; the formats are %s", format, formatList())}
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
	if err := format.Check(answer.Result); err != nil {
		return badRequest{err}
	}
	described := InfoOf(answer)
	described.AllRejected = e.RejectedSources(request.Query)
	for _, name := range described.AllRejected {
		warning := "the rows lack " + name + ", which has had only bad records"
		described.Warnings = append(slices.Clip(described.Warnings), warning)
	}
	info, err := json.Marshal(described)
	if err != nil {
		return err
	}
	w.Header().Set(resultHeader, string(info))
	w.Header().Set("Content-Type", written.ContentType)
	abortOn(sinks.WriteRows(w, format, answer.Result))
	return nil
}

// abortOn breaks the connection, so that the client cannot take part of an answer for the whole.
func abortOn(err error) {
	if err != nil {
		panic(http.ErrAbortHandler)
	}
}

func (s *Server) getStatus(w http.ResponseWriter, _ *http.Request, e Keeper) error {
	reply(w, http.StatusOK, s.status(e))
	return nil
}

func listViews(w http.ResponseWriter, _ *http.Request, e Keeper) error {
	reply(w, http.StatusOK, e.Status(false).Views)
	return nil
}

func readView(w http.ResponseWriter, r *http.Request) (request ViewRequest, options engine.ViewOptions, err error) {
	request, err = readBody[ViewRequest](w, r)
	if err != nil {
		return request, options, err
	}
	duration := func(name, text string) time.Duration {
		parsed, ok := config.ParseDuration(text)
		if text != "" && !ok {
			err = badRequest{fmt.Errorf("%s is %q; write a duration such as 500ms, 5m or 2d", name, text)}
		}
		return parsed
	}
	options.Refresh = duration("refresh", request.Refresh)
	options.Lateness = duration("lateness", request.Lateness)
	options.Retention = duration("retention", request.Retention)
	options.DiscardHistory = request.DiscardHistory
	return request, options, err
}

// changed answers a change to the views with their new list.
func changed(w http.ResponseWriter, e Keeper, code int, err error) error {
	if err == nil {
		reply(w, code, e.Status(false).Views)
	} else if errors.Is(err, engine.ErrOptions) {
		return badRequest{err}
	}
	return err
}

func addView(w http.ResponseWriter, r *http.Request, e Keeper) error {
	request, options, err := readView(w, r)
	if err != nil {
		return err
	}
	return changed(w, e, http.StatusAccepted, e.AddView(request.Name, request.Query, options))
}

func replaceView(w http.ResponseWriter, r *http.Request, e Keeper) error {
	request, options, err := readView(w, r)
	if err != nil {
		return err
	}
	if request.Name != "" && request.Name != r.PathValue("name") {
		return badRequest{errors.New("the name in the body is not the one in the path; leave it out")}
	}
	return changed(w, e, http.StatusAccepted, e.ReplaceView(r.PathValue("name"), request.Query, options))
}

func dropView(w http.ResponseWriter, r *http.Request, e Keeper) error {
	return changed(w, e, http.StatusOK, e.DropView(r.PathValue("name")))
}

func cancelBackfill(w http.ResponseWriter, r *http.Request, e Keeper) error {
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
		return replyUnless(err, w, orEmpty(suggestions))
	})
}

// formatList names the formats, with those that a program would ask for first.
func formatList() string {
	names := []string{string(sinks.FormatJSON), string(sinks.FormatCSV)}
	for _, name := range sink.FormatNames(false) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return english.WordSeries(names, "and")
}

// setJSONLines announces an answer of one JSON value a line.
func setJSONLines(w http.ResponseWriter) {
	format, _ := sink.LookupFormat(string(sinks.FormatJSON))
	w.Header().Set("Content-Type", format.ContentType)
}
