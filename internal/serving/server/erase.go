package server

import (
	"context"
	"errors"
	"net/http"

	"github.com/graphcube/graphcube/internal/engine"
)

// ErrClusterErasure is the answer of a cluster.
var ErrClusterErasure = errors.New("a cluster cannot erase members yet, and nothing was changed; " +
	"remove their records from the topics, and build the cluster anew under another name")

func erase(w http.ResponseWriter, r *http.Request, k Keeper) error {
	request, err := readBody[engine.Erasure](w, r)
	if err != nil {
		return err
	}
	e, onOneMachine := k.(*engine.Engine)
	if !onOneMachine {
		return refuse(http.StatusNotImplemented, ErrClusterErasure.Error())
	}
	report, err := e.Erase(r.Context(), request)
	switch {
	case errors.Is(err, engine.ErrErasure):
		return badRequest{err}
	case err != nil:
		return unavailable{err}
	}
	reply(w, http.StatusOK, report)
	return nil
}

// Erase removes members for good. It returns once they are out of every result; the status tells the rest.
func (c Client) Erase(ctx context.Context, request engine.Erasure) (engine.ErasureReport, error) {
	return call[engine.ErasureReport](ctx, c, http.MethodPost, "/v1/erase", &request)
}
