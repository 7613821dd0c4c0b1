package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"
)

//go:embed peers/graphs.py
var graphPeersScript string

// graphJob is what the script is asked to do.
type graphJob struct {
	Library       string   `json:"library"`
	Nodes         int      `json:"nodes"`
	Sources       []uint32 `json:"sources"`
	Measures      []string `json:"measures"`
	Threads       int      `json:"threads"`
	Runs          int      `json:"runs"`
	RepeatSeconds float64  `json:"repeat_seconds"`
}

// graphOutcome is what one library made of a measure, in one of its ways.
type graphOutcome struct {
	library, way string
	took         time.Duration
	values       []float64
}

// runPeers returns the outcomes of each measure. The libraries run one after the other.
func (cmd graphsCommand) runPeers(
	ctx context.Context, g testGraph, measures []string,
) (map[string][]graphOutcome, error) {
	outcomes := map[string][]graphOutcome{}
	return outcomes, inTempDir(func(dir string) error {
		links := make([]byte, 0, 8*len(g.links))
		for _, link := range g.links {
			links = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(links, link.From), link.To)
		}
		if err := os.WriteFile(filepath.Join(dir, "links.bin"), links, 0o600); err != nil {
			return err
		}
		for _, library := range cmd.Peers {
			job := graphJob{library, g.nodes, g.sources, measures, runtime.GOMAXPROCS(0), cmd.Runs, graphRepeatLimit.Seconds()}
			if err := job.run(ctx, cmd.Python, dir, outcomes); err != nil {
				return fmt.Errorf("%s: %w", library, err)
			}
		}
		return nil
	})
}

func (job graphJob) run(ctx context.Context, python, dir string, outcomes map[string][]graphOutcome) error {
	text, err := json.Marshal(job)
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, "job.json"), text, 0o600); err != nil {
		return err
	}
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, python, "-c", graphPeersScript, dir)
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		return fmt.Errorf("%w; install the peers with `pip install -r loadtest/peers/requirements.txt`, "+
			"and name that Python with --python\n%s", err, &stderr)
	}
	// The first line has only the version, which the later ones leave as it is.
	var line struct {
		Version, Measure, Way, File string
		Seconds                     float64
	}
	for text := range bytes.Lines(output) {
		if err := json.Unmarshal(text, &line); err != nil {
			return fmt.Errorf("the script printed %q: %w", text, err)
		}
		if line.Measure == "" {
			continue
		}
		data, err := os.ReadFile(filepath.Join(dir, line.File))
		if err != nil {
			return err
		}
		took := time.Duration(line.Seconds * float64(time.Second))
		outcome := graphOutcome{job.Library + " " + line.Version, line.Way, took, make([]float64, len(data)/8)}
		if _, err := binary.Decode(data, binary.LittleEndian, outcome.values); err != nil {
			return err
		}
		outcomes[line.Measure] = append(outcomes[line.Measure], outcome)
	}
	return nil
}
