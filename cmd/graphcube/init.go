package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/scaffold"
	"github.com/graphcube/graphcube/internal/source"
)

// sampleRecords is how many records of each file or topic init looks at.
const sampleRecords = 100_000

type initCommand struct {
	Files      []string `arg:"" optional:"" name:"file" help:"Files of events and of members, or quoted patterns: CSV, JSON, xlsx or Parquet."`
	Cube       string   `short:"c" default:"cube.yaml" placeholder:"FILE" help:"The cube file to write, or - for standard output (default: cube.yaml)."`
	Force      bool     `help:"Replace the cube file if it exists."`
	TimeFormat string   `placeholder:"FORMAT" help:"How times are written, such as %d/%m/%Y, unix or excel (default: detected)."`
	fileFlags
	initTopicFlags
}

func (initCommand) Help() string {
	return `Samples the data, and writes a cube file with the roles, times, measures and hierarchies that it finds, and two views.`
}

func (cmd initCommand) Validate() error {
	if len(cmd.Files)+len(cmd.Topic) == 0 {
		return errors.New("name the files to learn from, or a topic with --topic")
	}
	return errors.Join(cmd.fileOptions().Check(), ingest.CheckTimeFormat(cmd.TimeFormat))
}

func (cmd initCommand) Run(ctx context.Context, c console) error {
	exists := fmt.Errorf("%s exists; add --force to replace it, or name another file with -c", cmd.Cube)
	_, err := os.Lstat(cmd.Cube)
	if err == nil && !cmd.Force && cmd.Cube != "-" {
		return exists
	}
	draft, err := cmd.draft(ctx, c)
	if err != nil {
		return fmt.Errorf("%w%s", err, flagHint(err))
	}
	if cmd.Cube == "-" {
		_, err := c.out.Write(draft.Text)
		return err
	}
	flags := os.O_WRONLY | os.O_CREATE | os.O_EXCL
	if cmd.Force {
		flags = os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	}
	mode := fs.FileMode(0o666)
	if cmd.Kafka != "" {
		mode = 0o600 // The settings may hold a password.
	}
	file, err := os.OpenFile(cmd.Cube, flags, mode)
	if errors.Is(err, fs.ErrExist) {
		return exists
	} else if err != nil {
		return err
	}
	_, err = file.Write(draft.Text)
	err = errors.Join(err, file.Close())
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", cmd.Cube, err)
	}
	c.say("wrote %s\n  %s\nNext:", cmd.Cube, strings.Join(draft.Summary, "\n  "))
	c.say("  graphcube check -c %s", cmd.Cube)
	ask := "query -c " + cmd.Cube
	if cmd.Topic != nil {
		c.say("  graphcube run -c %s &", cmd.Cube)
		ask = "query --wait"
	}
	for _, view := range draft.Views {
		c.say("  graphcube %s %s", ask, view)
	}
	return nil
}

// flagHint is for a message that names a source's setting, while there is no cube file yet.
func flagHint(err error) string {
	for _, setting := range []string{"time_format", "encoding", "decimal", "sheet"} {
		if strings.Contains(err.Error(), "set "+setting) {
			return "\nGive init that setting as --" + strings.ReplaceAll(setting, "_", "-") + "."
		}
	}
	if strings.Contains(err.Error(), "schema_registry") && strings.Contains(err.Error(), "is binary") {
		return "\nGive init that setting as --schema-registry or --schema."
	}
	return ""
}

func (cmd initCommand) draft(ctx context.Context, c console) (draft scaffold.Draft, err error) {
	samples, err := cmd.sampleFiles()
	if err != nil {
		return draft, err
	}
	kafka, err := cmd.kafkaSettings()
	if err != nil {
		return draft, err
	}
	for _, topic := range slices.Compact(slices.Sorted(slices.Values(cmd.Topic))) {
		sample, err := cmd.sampleTopic(ctx, c, topic, kafka)
		if err != nil {
			return draft, err
		}
		samples = append(samples, sample)
	}
	draft, err = scaffold.Write(samples)
	if err != nil {
		return draft, err
	}
	// A message shows the draft without the Kafka settings, which may hold a secret.
	shown := draft.Text
	draft.Text = slices.Concat(shown, []byte(kafka))
	cube, err := config.Parse(draft.Text, cmd.Cube)
	if err == nil {
		err = engine.CheckViews(cube)
	}
	if err != nil {
		return draft, fmt.Errorf("the draft below does not fit the data; correct it and save it yourself: %w\n%s", err, shown)
	}
	for _, entry := range cube.Sources {
		warnings, err := source.Open(entry, source.Env{Schema: cube.Schema}).Check()
		if err != nil {
			return draft, err
		}
		for _, warning := range warnings {
			c.say("warning: %s", warning)
		}
	}
	return draft, nil
}

func (cmd initCommand) sampleFiles() (samples []*ingest.Sample, err error) {
	target, _ := os.Stat(cmd.Cube) // It need not exist.
	seen := map[string]bool{}
	for _, path := range cmd.Files {
		info, err := os.Stat(path)
		if err == nil && target != nil && os.SameFile(info, target) {
			return nil, fmt.Errorf("%s is both data and the cube file to write; name another with -c", path)
		}
		if seen[filepath.Clean(path)] {
			continue
		}
		seen[filepath.Clean(path)] = true
		source := ingest.Source{
			File:        path,
			Name:        path,
			Columns:     cmd.Columns,
			TimeFormat:  cmd.TimeFormat,
			FileOptions: cmd.fileOptions(),
		}
		sheets, err := ingest.SampleFile(source, sampleRecords)
		if err != nil {
			return nil, err
		}
		for _, sample := range sheets {
			sample.Source.Name = cmd.relative(path)
		}
		samples = append(samples, sheets...)
	}
	return samples, nil
}

// relative gives a path as the cube file must have it. One outside its folder that was given in full stays so.
func (cmd initCommand) relative(path string) string {
	full, err := filepath.Abs(path)
	folder, folderErr := filepath.Abs(filepath.Dir(cmd.Cube))
	if path == ingest.StandardInput || err != nil || folderErr != nil {
		return path
	}
	relative, err := filepath.Rel(folder, full)
	if err != nil || filepath.IsAbs(path) && !filepath.IsLocal(relative) {
		return full
	}
	return relative
}
