package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/replay"
)

// readEvents passes on the events of a long answer, and fails unless that comes to its end.
func readEvents[Body any](
	ctx context.Context, c Client, path string, request Body, progress replay.Progress, take func(event) error,
) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	lines, _, err := c.send(ctx, http.MethodPost, path, body)
	if err != nil {
		return err
	}
	defer func() { _ = lines.Close() }()
	decoder := json.NewDecoder(lines)
	for {
		var e event
		err := decoder.Decode(&e)
		switch {
		case err != nil:
			return cmp.Or(context.Cause(ctx), fmt.Errorf("the answer of %s broke off: %w; see the server's log", c.URL, err))
		case e.Error != "":
			return errors.New(e.Error)
		case e.Done:
			return nil
		case e.Progress != nil && progress != nil:
			progress(e.Progress.Stage, e.Progress.Done)
		}
		if err := take(e); err != nil {
			return err
		}
	}
}

// Show is [replay.Store.Show] on the server.
func (c Client) Show(
	ctx context.Context, query string, epoch *uint64, progress replay.Progress,
) (*graphoid.Result, error) {
	var head resultEvent
	var rows []graphoid.Row
	err := readEvents(ctx, c, "/v1/replay", showRequest{query, epoch}, progress, func(e event) error {
		switch {
		case e.Result != nil:
			head = *e.Result
		case e.Row != nil && len(e.Row.Cells) != len(head.Columns):
			return fmt.Errorf("%s does not answer as a graphcube server does; check --server", c.URL)
		case e.Row != nil:
			rows = append(rows, graphoid.Row(*e.Row))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &graphoid.Result{
		Columns: head.Columns, Types: head.Types, Unmerged: head.Unmerged, Epoch: head.Epoch, Warnings: head.Warnings,
		Len: len(rows), Rows: slices.Values(rows),
	}, nil
}

// Verify is [replay.Store.Verify] on the server.
func (c Client) Verify(
	ctx context.Context, views []string, progress replay.Progress, differs func(string, replay.Difference) error,
) (verdicts []replay.Verdict, err error) {
	err = readEvents(ctx, c, "/v1/verify", verifyRequest{views}, progress, func(e event) error {
		if e.Verdict != nil {
			verdicts = append(verdicts, *e.Verdict)
		} else if e.Difference != nil {
			return differs(e.Difference.View, e.Difference.Difference)
		}
		return nil
	})
	return verdicts, err
}

// Epochs is [replay.Store.Epochs] on the server.
func (c Client) Epochs(ctx context.Context, first, last uint64, stretches int) (replay.Epochs, error) {
	return get[replay.Epochs](ctx, c, fmt.Sprintf("/v1/epochs?first=%d&last=%d&stretches=%d", first, last, stretches))
}

// Backup returns a backup as a stream, which is only known to be whole once package replay has read it.
func (c Client) Backup(ctx context.Context) (io.ReadCloser, error) {
	backup, _, err := c.send(ctx, http.MethodGet, "/v1/backup", nil)
	return backup, err
}
