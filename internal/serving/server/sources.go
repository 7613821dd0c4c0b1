package server

import (
	"context"
	"errors"
	"net/http"

	"github.com/graphcube/graphcube/internal/engine"
)

func resumeSource(w http.ResponseWriter, r *http.Request, e Keeper) error {
	request, err := readBody[engine.Resume](w, r)
	if err != nil {
		return err
	}
	restarts, err := e.ResumeSource(r.Context(), request)
	if errors.Is(err, engine.ErrCannotResume) {
		return badRequest{err}
	} else if err != nil {
		return unavailable{err}
	}
	reply(w, http.StatusOK, restarts)
	return nil
}

// ResumeSource lets a halted source go on, and returns how each partition with a gap does.
func (c Client) ResumeSource(ctx context.Context, request engine.Resume) ([]engine.Restart, error) {
	return call[[]engine.Restart](ctx, c, http.MethodPost, "/v1/sources/resume", &request)
}
