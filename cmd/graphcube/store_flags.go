package main

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/replay"
)

// storeFlags name a running server, or else a stopped store.
type storeFlags struct {
	Cube string `short:"c" placeholder:"FILE" help:"Read this cube's stopped store, with no server."`
	Data string `placeholder:"DIR" help:"Read this stopped data directory, in place of the cube file's."`
	serverFlag
}

func (f storeFlags) stopped() bool { return f.Cube != "" || f.Data != "" }

func (f storeFlags) check() error {
	if f.stopped() && f.Server != "" {
		return errors.New("-c and --data read a stopped store, while --server asks a running one; use one or the other")
	}
	return nil
}

// history is what a server and a stopped store can both be asked.
type history interface {
	Epochs(ctx context.Context, first, last uint64, stretches int) (replay.Epochs, error)
	Show(ctx context.Context, query string, epoch *uint64, progress replay.Progress) (*graphoid.Result, error)
	Verify(
		ctx context.Context, views []string, progress replay.Progress, differs func(string, replay.Difference) error,
	) ([]replay.Verdict, error)
	viewNames(ctx context.Context) ([]string, error)
}

type stoppedHistory struct{ *replay.Store }

func (h stoppedHistory) viewNames(context.Context) ([]string, error) { return h.Views(), nil }

type servedHistory struct{ server.Client }

func (h servedHistory) viewNames(ctx context.Context) (names []string, err error) {
	views, err := h.Views(ctx)
	for _, view := range views {
		if !view.Replaces {
			names = append(names, view.Name)
		}
	}
	return names, err
}

func (f storeFlags) cubeFile() string { return cmp.Or(f.Cube, "cube.yaml") }

func (f storeFlags) withHistory(c console, use func(history) error) error {
	if !f.stopped() {
		return use(servedHistory{f.client()})
	}
	store, err := replay.Open(f.cubeFile(), f.Data, c.log)
	if err != nil {
		return err
	}
	return errors.Join(use(stoppedHistory{store}), store.Close())
}

// dataDir reads the cube file only if it has to, so that --data works without one.
func dataDir(dir, cubeFile string) (string, error) {
	if dir != "" {
		return dir, nil
	}
	cube, err := config.Load(cubeFile)
	if err != nil {
		return "", err
	}
	return cube.Data, nil
}

// withBackup streams a snapshot of the store.
func (f storeFlags) withBackup(ctx context.Context, c console, use func(io.Reader) error) (err error) {
	var backup io.ReadCloser
	if f.stopped() {
		f.Data, err = dataDir(f.Data, f.Cube)
		if err != nil {
			return err
		}
		backup, err = replay.Backup(ctx, f.Data, c.log)
	} else {
		backup, err = f.client().Backup(ctx)
	}
	if err != nil {
		return err
	}
	return errors.Join(use(backup), backup.Close())
}

// copyFlags are for the commands that need a cube file even when the log comes from a server.
type copyFlags struct {
	cubeFlag
	Data   string `placeholder:"DIR" help:"Read this stopped data directory, in place of the cube file's."`
	Server string `placeholder:"URL" help:"Read a snapshot of this running server, in place of a stopped store."`
	credentialFlags
}

func (f copyFlags) store() storeFlags {
	if f.Server != "" {
		return storeFlags{Data: f.Data, serverFlag: serverFlag{f.Server, f.credentialFlags}}
	}
	return storeFlags{Cube: f.Cube, Data: f.Data}
}
