package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
)

type queryCommand struct {
	Query string `arg:"" help:"A query, or a view's name."`
	Cube  string `short:"c" placeholder:"FILE" help:"Answer from this cube's files, with no server."`
	serverFlag
	exportFlag
	Wait    bool `help:"First let the server catch up with what its sources hold now."`
	Explain bool `help:"Say on standard error what the answer was read from."`
	FromLog bool `help:"Have the server answer from its log, without the help of any view."`
	Strict  bool `help:"Fail, and print no rows, if a record of a file is bad. Fail after the rows if there is a warning about them."`
}

func (cmd queryCommand) Validate() error {
	if cmd.Cube != "" && (cmd.Server != "" || cmd.Wait) {
		return errors.New("-c answers from files, while --server and --wait ask a server; use one or the other")
	}
	return nil
}

func (cmd queryCommand) Run(ctx context.Context, c console) (err error) {
	if err := cmd.checkOutput(c.out); err != nil {
		return err
	}
	var info server.ResultInfo
	if cmd.Cube != "" {
		info, err = cmd.fromFiles(ctx, c)
	} else {
		request := server.QueryRequest{Query: cmd.Query, Format: cmd.Format, Wait: cmd.Wait, FromLog: cmd.FromLog}
		info, err = cmd.client().Query(ctx, request, c.out)
		if errors.Is(err, syscall.ECONNREFUSED) {
			err = fmt.Errorf("%w\nTo answer from a cube's files with no server, add -c cube.yaml", err)
		}
	}
	if err != nil {
		return err
	}
	c.warn(info.Warnings)
	if cmd.Explain {
		cmd.explain(c, info)
	}
	if info.AllRejected != nil && cmd.Cube != "" {
		return allRejected(info.AllRejected, remedyForFiles)
	}
	if info.AllRejected != nil {
		return allRejected(info.AllRejected, remedyForStores)
	}
	if cmd.Strict && info.Warnings != nil {
		return errors.New("the rows come with a warning, and --strict is set")
	}
	return nil
}

func (cmd queryCommand) explain(c console, info server.ResultInfo) {
	place := "the log"
	if cmd.Cube != "" {
		place = "the files"
	}
	for _, read := range info.Read {
		if read.View != "" {
			c.say("read the view %s: %s", read.View, counted(read.Rows, "cell"))
		} else {
			c.say("read %s from %s: %s", read.Source, place, counted(read.Rows, "record"))
		}
	}
	if cmd.Cube == "" {
		c.say("answered as of epoch %d", info.Epoch)
	}
	for _, topic := range slices.Sorted(maps.Keys(info.MemberOffsets)) {
		var reached []string
		for _, partition := range slices.Sorted(maps.Keys(info.MemberOffsets[topic])) {
			reached = append(reached, fmt.Sprint(partition, ":", info.MemberOffsets[topic][partition]))
		}
		c.say("every shard had read %s up to the offsets %s", topic, strings.Join(reached, " "))
	}
}

func (cmd queryCommand) fromFiles(ctx context.Context, c console) (info server.ResultInfo, err error) {
	cube, err := config.Load(cmd.Cube)
	if err != nil {
		return info, err
	}
	rejects := rejectReport{console: c}
	files, err := rejects.openFiles(ctx, cube)
	if err != nil {
		return info, err
	}
	answer, err := files.Query(ctx, cmd.Query)
	if err == nil {
		err = rejects.finish(cmd.Strict)
	}
	if err != nil {
		return info, err
	}
	info = server.InfoOf(answer)
	info.AllRejected = files.RejectedSources(cmd.Query)
	return info, sinks.WriteRows(c.out, cmd.Format, answer.Result)
}

// counted writes an amount such as "1 record" or "12,000 records".
func counted(n int, noun string) string {
	return humanize.Comma(int64(n)) + " " + english.PluralWord(n, noun, "")
}

// rejectReport names bad records on standard error.
type rejectReport struct {
	console
	count int
	// all names every one, rather than the first few.
	all bool
}

const namedRejects = 20

func (r *rejectReport) add(reject graphoid.Reject) {
	r.count++
	if r.all || r.count <= namedRejects {
		r.say("rejected %s: %s", reject.Place, reject.Cause)
	}
}

func (r *rejectReport) openFiles(ctx context.Context, cube *config.Cube) (*engine.Files, error) {
	files, err := engine.OpenFiles(ctx, cube, r.add)
	if err != nil {
		return nil, err
	}
	r.warn(files.Warnings)
	return files, nil
}

func (r *rejectReport) finish(strict bool) error {
	summary := fmt.Sprintf("bad records left out: %d", r.count)
	if !r.all && r.count > namedRejects {
		summary += "; `graphcube check` names them all"
	}
	switch {
	case r.count == 0:
	case strict:
		return errors.New(summary)
	default:
		r.say("%s", summary)
	}
	return nil
}
