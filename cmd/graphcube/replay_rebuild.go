package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"regexp"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/replay"
)

type replayRebuildCommand struct {
	copyFlags
	Into    string        `required:"" placeholder:"DIR" help:"The data directory to make. It must be new or empty."`
	Kafka   bool          `help:"Read the cube's topics again, rather than the log."`
	Since   string        `placeholder:"TIME" help:"With --kafka: start the topics of edges at this Kafka timestamp."`
	Until   string        `placeholder:"TIME" help:"With --kafka: stop before this Kafka timestamp."`
	Offsets []offsetsFlag `placeholder:"TOPIC[:PARTITION]=FROM..UNTIL" help:"With --kafka: read from one offset and stop before another. Either may be left out."`
}

func (replayRebuildCommand) Help() string {
	return `The log can give a new timezone, new levels, fewer fields and other views. A new field of an edge needs --kafka, which takes from the old store only the views that were changed on a server. The store that is read stays as it is.`
}

type offsetsFlag replay.Offsets

var offsetsForm = regexp.MustCompile(`^([^:=]+)(?::(\d{1,9}))?=(\d{1,18})?\.\.(\d{1,18})?$`)

func (f *offsetsFlag) UnmarshalText(text []byte) error {
	parts := offsetsForm.FindStringSubmatch(string(text))
	if parts == nil {
		return fmt.Errorf("%q is no range of offsets; write one like calls=1000..2000, calls=1000.. or calls:3=..2000", text)
	}
	number := func(digits string) *int64 {
		if n, err := strconv.ParseInt(digits, 10, 64); err == nil {
			return &n
		}
		return nil
	}
	*f = offsetsFlag{Topic: parts[1], From: number(parts[3]), Until: number(parts[4])}
	if partition := number(parts[2]); partition != nil {
		f.Partition = new(int32(*partition))
	}
	if f.From != nil && f.Until != nil && *f.From > *f.Until {
		return fmt.Errorf("%q ends before it starts; put the lower offset first", text)
	}
	return nil
}

func (cmd replayRebuildCommand) Validate() error {
	if !cmd.Kafka && (cmd.Since+cmd.Until != "" || cmd.Offsets != nil) {
		return errors.New("--since, --until and --offsets bound what is read from the topics; add --kafka")
	}
	return cmd.store().check()
}

func (cmd replayRebuildCommand) Run(ctx context.Context, c console) (err error) {
	var rebuilt replay.Rebuilt
	bar := newProgressBar(c, "")
	rebuild := replay.Rebuild{CubeFile: cmd.Cube, Into: cmd.Into, Log: c.log, Progress: bar.stage}
	if cmd.Kafka {
		rebuilt, err = cmd.fromKafka(ctx, c, rebuild)
	} else {
		err = cmd.store().withBackup(ctx, c, func(backup io.Reader) (err error) {
			rebuilt, err = rebuild.FromLog(ctx, backup)
			return err
		})
	}
	bar.clear()
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("stopped before %s was made: %w", cmd.Into, err)
	} else if err != nil {
		return err
	}
	c.warn(rebuilt.Warnings)
	c.say("rebuilt %s at epoch %d; records: %s, rejected: %s, views: %d", cmd.Into, rebuilt.Epoch,
		humanize.Comma(rebuilt.Records), humanize.Comma(rebuilt.Rejected), rebuilt.Views)
	c.say("to go on from there, point data in %s at it, and start `graphcube run`", cmd.Cube)
	return nil
}

func (cmd replayRebuildCommand) fromKafka(
	ctx context.Context, c console, rebuild replay.Rebuild,
) (rebuilt replay.Rebuilt, err error) {
	bounds := replay.Bounds{Since: cmd.Since, Until: cmd.Until}
	for _, offsets := range cmd.Offsets {
		bounds.Offsets = append(bounds.Offsets, replay.Offsets(offsets))
	}
	withViewsFrom := func(backup io.Reader) (err error) {
		rebuild.ViewsFrom = backup
		rebuilt, err = rebuild.FromKafka(ctx, bounds)
		return err
	}
	old := cmd.store()
	if cmd.Data+cmd.Server == "" {
		old.Cube = ""
		old.Server, err = cmd.findServer(ctx, c)
		old.credentialFlags = cmd.credentialFlags
	}
	switch {
	case err != nil:
	case old.Data+old.Server == "":
		err = withViewsFrom(nil)
	default:
		err = old.withBackup(ctx, c, withViewsFrom)
	}
	return rebuilt, err
}

// findServer gives the cube's own address if a server holds its store and answers there, and else "".
func (cmd replayRebuildCommand) findServer(ctx context.Context, c console) (string, error) {
	cube, err := config.Load(cmd.Cube)
	if err != nil {
		return "", err
	}
	stopped, err := store.OpenExisting(cube.Data, slog.New(slog.DiscardHandler))
	switch {
	case err == nil:
		return "", stopped.Close()
	case errors.Is(err, store.ErrNoStore):
		c.say("%s holds no store, so only the cube file's views are built; "+
			"to keep those that were changed on a server, name its store with --data or --server, "+
			"which also keeps erased keys out", cube.Data)
	case errors.Is(err, store.ErrInUse) && !strings.HasSuffix(cube.HTTP, ":0"):
		backup, refusal := serverFlag{cube.HTTP, cmd.credentialFlags}.client().Backup(ctx)
		if refusal == nil {
			return cube.HTTP, backup.Close()
		}
	}
	// The rebuild warns of a store that it cannot read.
	return "", nil
}
