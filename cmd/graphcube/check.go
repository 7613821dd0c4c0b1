package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
)

type checkCommand struct {
	File string `arg:"" optional:"" help:"The cube file, in place of -c."`
	cubeFlag
	Strict bool `help:"Fail if a record is bad."`
}

func (checkCommand) Help() string {
	return `Reads the cube file and every file that it names, and reports each fault with its place. It does not contact Kafka, and writes nothing.`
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
		if slices.ContainsFunc(cube.Sources, func(s ingest.Source) bool { return s.Into == dimension.Name && s.File != "" }) {
			lines = append(lines,
				fmt.Sprintf("%s: %s in files", dimension.Name, counted(files.CountMembers(dimension.Name), "member")))
		}
	}
	for i, source := range cube.Sources {
		if source.Topic != "" {
			lines = append(lines, fmt.Sprintf("%s: the topic %s, not checked", source.Into, source.Topic))
		} else if cube.Schema.Edge(source.Into) != nil {
			lines = append(lines, fmt.Sprintf("%s: %s in %s", source.Into, counted(edges[i], "record"), source.Name))
		}
	}
	for _, view := range cube.Views {
		lines = append(lines, "view "+view.Name)
	}
	_, err = fmt.Fprintln(c.out, strings.Join(lines, "\n  "))
	return err
}
