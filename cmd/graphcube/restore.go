package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/graphcube/graphcube/replay"
)

type restoreCommand struct {
	File string `arg:"" help:"The backup, or - for standard input."`
	cubeFlag
	Into  string `placeholder:"DIR" xor:"purpose" help:"The directory to make, in place of the cube file's data. It must be new or empty."`
	Check bool   `xor:"purpose" help:"Only check that the backup is whole."`
}

func (restoreCommand) Help() string {
	return `A server started on the directory goes on from the backup's offsets. A damaged or truncated backup is refused, and leaves nothing behind.`
}

func (cmd restoreCommand) Run(ctx context.Context, c console) (err error) {
	backup := c.in
	if cmd.File != "-" {
		file, err := os.Open(cmd.File)
		if err != nil {
			return fmt.Errorf("%w; name a file that `graphcube backup` wrote", err)
		}
		defer func() { _ = file.Close() }()
		backup = file
	}
	var info replay.BackupInfo
	bar := newProgressBar(c, "")
	if cmd.Check {
		info, err = replay.CopyBackup(ctx, io.Discard, backup, bar.stage)
	} else {
		cmd.Into, err = dataDir(cmd.Into, cmd.Cube)
		if err == nil {
			info, err = replay.Restore(ctx, backup, cmd.Into, c.log, bar.stage)
		}
	}
	bar.clear()
	made := info.Made.Format(time.RFC3339)
	switch {
	case err != nil:
		return fmt.Errorf("cannot restore %s: %w", cmd.File, err)
	case cmd.Check:
		c.say("the backup is whole: epoch %d, made %s", info.Epoch, made)
	default:
		c.say("restored epoch %d, backed up %s, into %s", info.Epoch, made, cmd.Into)
	}
	return nil
}
