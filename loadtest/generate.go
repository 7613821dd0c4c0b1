package main

import (
	"bufio"
	"errors"
	"os"
	"path/filepath"

	"github.com/graphcube/graphcube/internal/workload"
)

type workloadFlags struct {
	Calls int64   `default:"5000000" help:"How many calls."`
	Skew  float64 `help:"The Zipf exponent of the phones. 0 draws them uniformly."`
	Wide  bool    `help:"Add the view of phone pairs, where nearly every call makes new cells."`
}

func (f workloadFlags) options() workload.Options {
	options := workload.Standard()
	options.Skew = f.Skew
	return options
}

func (f workloadFlags) generator() (*workload.Generator, error) { return workload.New(f.options()) }

type generateCommand struct {
	Dir string `arg:"" help:"The folder to write into."`
	workloadFlags
}

func (cmd generateCommand) Run() error {
	generator, err := cmd.generator()
	if err == nil {
		err = os.MkdirAll(cmd.Dir, 0o750)
	}
	if err != nil {
		return err
	}
	cube := workload.Cube(overFiles, cmd.Wide)
	return errors.Join(
		os.WriteFile(filepath.Join(cmd.Dir, "cube.yaml"), []byte(cube), 0o600),
		writeFiles(cmd.Dir, generator.Phones(), cmd.Calls, generator.Fill))
}

// overFiles is the setup of a cube over what writeFiles writes.
var overFiles = workload.Setup{Phones: workload.Source{File: "phones.csv"}, Calls: workload.Source{File: "calls.jsonl"}}

// writeFiles writes phones.csv and calls.jsonl.
func writeFiles(dir string, phones []workload.Phone, calls int64, fill func(*workload.Call, int64)) error {
	if err := os.WriteFile(filepath.Join(dir, "phones.csv"), workload.PhonesCSV(phones), 0o600); err != nil {
		return err
	}
	file, err := os.Create(filepath.Join(dir, "calls.jsonl"))
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	var call workload.Call
	for id := range calls {
		fill(&call, id)
		_, _ = out.Write(append(call.AppendJSON(out.AvailableBuffer()), '\n')) // Flush reports it.
	}
	return errors.Join(out.Flush(), file.Close())
}
