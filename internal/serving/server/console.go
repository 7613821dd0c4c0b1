package server

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/serving/console/explore"
	"github.com/graphcube/graphcube/views"
)

// catalog holds what a query can name now.
func (s *Server) catalog(e Keeper) views.Catalog {
	catalog := views.Catalog{Schema: s.cube.Schema, Views: map[string]string{}}
	for _, view := range e.Status(false).Views {
		if !view.Replaces {
			catalog.Views[view.Name] = view.Query
		}
	}
	return catalog
}

// checkRequest is the body of POST /v1/check.
type checkRequest struct {
	Query string `json:"query"`
}

func (s *Server) checkQuery(w http.ResponseWriter, r *http.Request, e Keeper) error {
	request, err := readBody[checkRequest](w, r)
	if err != nil {
		return err
	}
	shape, err := explore.ShapeOf(s.catalog(e), request.Query)
	return explored(w, request.Query, shape, err)
}

func (s *Server) moves(w http.ResponseWriter, r *http.Request, e Keeper) error {
	selection, err := readBody[explore.Selection](w, r)
	if err != nil {
		return err
	}
	moves, err := explore.Moves(s.catalog(e), selection)
	return explored(w, selection.Query, moves, err)
}

func (s *Server) preview(w http.ResponseWriter, r *http.Request, e Keeper) error {
	request, err := readBody[explore.Request](w, r)
	if err != nil {
		return err
	}
	cube := explore.Cube{Catalog: s.catalog(e)}
	cube.Query = func(ctx context.Context, query string) (*graphoid.Result, []incremental.Reading, error) {
		answer, err := e.Query(ctx, query, false)
		return answer.Result, answer.Readings, err
	}
	var preview *explore.Preview
	err = s.inSlot(r.Context(), func() (err error) {
		preview, err = cube.Preview(r.Context(), request)
		return err
	})
	return explored(w, request.Query, preview, err)
}

func explored[T any](w http.ResponseWriter, query string, answer T, err error) error {
	fault, inQuery := errors.AsType[*views.Error](err)
	switch {
	case err == nil:
		reply(w, http.StatusOK, answer)
	// A place in the text of a view would mark the wrong word of this query.
	case errors.Is(err, explore.ErrRequest), inQuery && !strings.HasPrefix(query, fault.Query):
		return badRequest{errors.New(err.Error())}
	}
	return err
}
