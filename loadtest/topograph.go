package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strconv"
)

type topographCommand struct {
	Links int `default:"35000000" help:"The size of the power-law graph. The paper's LiveJournal has about 35 million links."`
}

const (
	topographCube = `dimensions: {User: {}}
edges:
  Follows: {from: {follower: User}, to: {followed: User}}
sources:
  - {into: Follows, file: links.csv}
limits: {query_memory: 8GiB}
`
	topographLevels = "Follows | enrich rank = bin(pagerank(), 0.00000001), " +
		"closed = triangles(), density = bin(clustering(), 0.001)"
)

func (cmd topographCommand) Run(ctx context.Context) error {
	return inTempDir(func(dir string) error {
		binary, err := build(ctx, dir)
		if err == nil {
			err = errors.Join(cmd.writeLinks(dir), os.WriteFile(filepath.Join(dir, "cube.yaml"), []byte(topographCube), 0o600))
		}
		if err != nil {
			return err
		}
		debug.FreeOSMemory()
		fmt.Printf("%d links; each cuboid is one run of query -c, which reads the file and measures the graph\n", cmd.Links)
		for _, step := range []string{
			"by User.rank, User.closed, User.density", "by User.rank, User.closed", "by User.rank", "slice User",
		} {
			var output bytes.Buffer
			query := topographLevels + " | " + step + " | aggregate n = count() | aggregate cells = count(), links = sum(n)"
			command := exec.CommandContext(ctx, binary, "query", "--strict", "--format", "json", query, "-c",
				filepath.Join(dir, "cube.yaml"))
			command.Stdout = &output
			used, err := runMeasured(command)
			if err != nil {
				return err
			}
			var total struct{ Cells, Links int }
			err = json.Unmarshal(output.Bytes(), &total)
			if err != nil || total.Links != cmd.Links {
				return fmt.Errorf("%s gives %s, which does not count every link once", step, output.Bytes())
			}
			fmt.Printf("%-42s %9d cells %6.1f s %5d MiB peak\n", step, total.Cells, used.wall.Seconds(), used.peakBytes>>20)
		}
		return nil
	})
}

func (cmd topographCommand) writeLinks(dir string) error {
	file, err := os.Create(filepath.Join(dir, "links.csv"))
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	_, _ = out.WriteString("follower,followed\n") // Flush reports any fault.
	for _, link := range powerLawGraph(cmd.Links, 1, localShare).links {
		line := append(strconv.AppendUint(out.AvailableBuffer(), uint64(link.From), 10), ',')
		_, _ = out.Write(append(strconv.AppendUint(line, uint64(link.To), 10), '\n'))
	}
	return errors.Join(out.Flush(), file.Close())
}
