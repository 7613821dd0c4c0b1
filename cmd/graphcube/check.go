package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

type checkCommand struct {
	File string `arg:"" optional:"" help:"The cube file, in place of -c."`
	cubeFlag
	Strict bool `help:"Fail if a record is bad."`
}

func (checkCommand) Help() string {
	return `Reads the cube file and every file that it names, and reports each fault with its place. Where there is a store, it also says what a start would keep, rebuild, drop or refuse. It does not contact Kafka, and changes nothing.`
}

func (cmd checkCommand) Run(ctx context.Context, c console) error {
	cube, err := config.Load(cmp.Or(cmd.File, cmd.Cube))
	if err != nil {
		return err
	}
	rejects := rejectReport{console: c, all: true}
	files, err := rejects.openFiles(ctx, cube)
	if err != nil {
		return err
	}
	edges, err := files.CountEdges(ctx)
	if err == nil {
		err = rejects.finish(cmd.Strict)
	}
	if err == nil {
		err = allRejected(rejectedNames(files.Sources()), remedyForFiles)
	}
	if err != nil {
		return err
	}
	lines := []string{cube.Path + " is valid"}
	for _, dimension := range cube.Schema.Dimensions {
		isRead := func(s ingest.Source) bool { return s.Into == dimension.Name && source.IsFinite(s) }
		if slices.ContainsFunc(cube.Sources, isRead) {
			lines = append(lines,
				fmt.Sprintf("%s: %s in files", dimension.Name, counted(files.CountMembers(dimension.Name), "member")))
		}
	}
	for i, entry := range cube.Sources {
		if !source.IsFinite(entry) {
			lines = append(lines, fmt.Sprintf("%s: the %s %s, not checked", entry.Into, source.KindOf(entry), entry.Name))
		} else if cube.Schema.Edge(entry.Into) != nil {
			lines = append(lines, fmt.Sprintf("%s: %s in %s", entry.Into, counted(edges[i], "record"), entry.Name))
		}
	}
	for _, view := range cube.Views {
		lines = append(lines, "view "+view.Name)
	}
	_, err = fmt.Fprintln(c.out, strings.Join(lines, "\n  "))
	if err != nil {
		return err
	}
	return compareWithStore(c, cube)
}

// compareWithStore fails only where a start would refuse the cube file.
func compareWithStore(c console, cube *config.Cube) error {
	if cube.Cluster != nil {
		c.say("not compared with the store: a cluster keeps its shards and views in NATS")
		return nil
	}
	forecast, err := engine.Foresee(cube)
	switch {
	case errors.Is(err, store.ErrNoStore):
		return nil
	case err != nil:
		c.say("not compared with the store in %s: %v", cube.Data, err)
		return nil
	case forecast.Refusal != nil:
		return fmt.Errorf("a start would be refused: %w", forecast.Refusal)
	}
	heading := fmt.Sprintf("Compared with the store in %s, as of epoch %d:", cube.Data, forecast.Epoch)
	_, err = fmt.Fprintln(c.out, strings.Join(append([]string{heading}, forecast.Effects...), "\n  "))
	return err
}
