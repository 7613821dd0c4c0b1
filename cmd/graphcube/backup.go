package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/graphcube/graphcube/replay"
)

type backupCommand struct {
	File string `arg:"" help:"The file to make, or - for standard output."`
	storeFlags
}

func (backupCommand) Help() string {
	return `Takes one consistent snapshot while the server goes on ingesting. The file appears only once it is whole and checked. Keep the cube file beside it.`
}

func (cmd backupCommand) Validate() error { return cmd.check() }

func (cmd backupCommand) Run(ctx context.Context, c console) (err error) {
	var info replay.BackupInfo
	bar := newProgressBar(c, "")
	write := func(to io.Writer) error {
		defer bar.clear()
		return cmd.withBackup(ctx, c, func(backup io.Reader) (err error) {
			info, err = replay.CopyBackup(ctx, to, backup, func(_ string, done float64) { bar.stage("backing up", done) })
			return err
		})
	}
	switch {
	case cmd.File != "-":
		err = writeNewFile(cmd.File, write)
	case isTerminal(c.out):
		err = errors.New("a backup is not text; name a file, or redirect standard output")
	default:
		err = write(c.out)
	}
	if err == nil {
		c.say("backed up epoch %d", info.Epoch)
	}
	return err
}

// writeNewFile gives a file its name only once all of it is on disk.
func writeNewFile(path string, write func(io.Writer) error) error {
	checkFree := func() error {
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s exists, and is left as it is; give the backup a new name", path)
		}
		return nil
	}
	if err := checkFree(); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return fmt.Errorf("cannot make %s: %w; name a file in a folder that can be written", path, errors.Unwrap(err))
	}
	err = errors.Join(write(file), file.Sync(), file.Close(), checkFree())
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	_ = folder.Sync() // Not every system can.
	return folder.Close()
}
