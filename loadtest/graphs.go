package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/graphcube/graphcube/topology"
)

// graphRepeatLimit is the time after which a measure is not run again.
const graphRepeatLimit = 5 * time.Second

type graphsCommand struct {
	Python   string   `default:"python3" help:"A Python with the packages of loadtest/peers/requirements.txt."`
	Links    []int    `default:"1000000,10000000" help:"The sizes of the power-law graphs."`
	Local    float64  `default:"0.5" help:"The share of links drawn within planted groups. With 0 there are no communities to find."`
	Sources  int      `default:"256" help:"How many nodes hops are counted from. NetworKit needs 16 bytes for each pair."`
	Measures []string `default:"build,pagerank,components,triangles,louvain,hops" enum:"build,pagerank,components,triangles,louvain,hops" help:"What to time."`
	Peers    []string `default:"igraph,NetworKit" enum:"igraph,NetworKit" help:"The libraries to compare with."`
	Dense    bool     `default:"true" negatable:"" help:"Also count all pairs' hops at the size of the graphoid paper's query 4."`
	Runs     int      `default:"5" help:"How many times to run each measure, within 5 seconds. The median counts."`
}

func (cmd graphsCommand) Validate() error {
	if slices.ContainsFunc(cmd.Links, func(links int) bool { return links < 1000 || links > 1e9 }) {
		return fmt.Errorf("--links is %v; give sizes from 1000 to 1000000000", cmd.Links)
	}
	if !(cmd.Local >= 0 && cmd.Local <= 0.9) {
		return fmt.Errorf("--local is %v; give a share from 0 to 0.9", cmd.Local)
	}
	if cmd.Runs < 1 || cmd.Sources < 1 {
		return fmt.Errorf("--runs is %d and --sources %d; give 1 or more of each", cmd.Runs, cmd.Sources)
	}
	return nil
}

func (cmd graphsCommand) Run(ctx context.Context) error {
	fmt.Println(
		"The ratio is our time over theirs. Build is the directed graph alone; the peers' undirected copies are not timed.")
	for _, links := range cmd.Links {
		g := powerLawGraph(links, cmd.Sources, cmd.Local)
		fmt.Printf("\npower law, %d nodes, %d links; hops from a fixed sample of %d sources, not all pairs\n",
			g.nodes, links, len(g.sources))
		if err := cmd.compare(ctx, g, cmd.Measures); err != nil {
			return err
		}
	}
	if !cmd.Dense {
		return nil
	}
	g := paperGraph()
	fmt.Printf("\nthe size of the paper's query 4, %d nodes, %d links; hops of all pairs\n", g.nodes, len(g.links))
	return cmd.compare(ctx, g, []string{"build", "hops"})
}

func (cmd graphsCommand) compare(ctx context.Context, g testGraph, measures []string) error {
	peers, err := cmd.runPeers(ctx, g, measures)
	if err != nil {
		return err
	}
	built := topology.New(g.nodes, g.links)
	var differences []error
	const row = "%-10s %-15s %-33s %9.1f %6s  %s\n"
	fmt.Printf("%-10s %-15s %-33s %9s %6s  %s\n", "measure", "library", "way", "ms", "ratio", "result")
	for _, measure := range measures {
		ours, err := cmd.timeOurs(ctx, measure, g, built)
		if err != nil {
			return err
		}
		fmt.Printf(row, measure, "graphcube", "", millis(ours.took), "", "")
		for _, theirs := range peers[measure] {
			verdict, err := compareGraphValues(measure, built, ours.values, theirs.values)
			if err != nil {
				verdict = "DIFFERS"
				differences = append(differences, fmt.Errorf("%s by %s, %s: %w", measure, theirs.library, theirs.way, err))
			}
			fmt.Printf(row, "", theirs.library, theirs.way, millis(theirs.took),
				fmt.Sprintf("%.3f", float64(ours.took)/float64(theirs.took)), verdict)
		}
	}
	return errors.Join(differences...)
}

func (cmd graphsCommand) timeOurs(
	ctx context.Context, measure string, g testGraph, built *topology.Graph,
) (ours graphOutcome, err error) {
	var times []time.Duration
	for total := time.Duration(0); len(times) < cmd.Runs && total < graphRepeatLimit; total += times[len(times)-1] {
		runtime.GC()
		began := time.Now()
		if ours.values, err = graphValues(ctx, measure, g, built); err != nil {
			return ours, err
		}
		times = append(times, time.Since(began))
	}
	ours.took = median(times)
	return ours, nil
}

// graphValues gives a value for each node, or for hops the sum of 1/hops from each source.
func graphValues(ctx context.Context, measure string, g testGraph, built *topology.Graph) ([]float64, error) {
	switch measure {
	case "build":
		topology.New(g.nodes, g.links)
		return nil, nil
	case "pagerank":
		return built.PageRank(ctx, topology.PageRankOptions{Damping: 0.85})
	case "components":
		return asFloats(built.Components(), nil)
	case "triangles":
		return asFloats(built.Triangles(ctx))
	case "louvain":
		return asFloats(built.Louvain(ctx, nil))
	}
	classes, nearness := slices.Repeat([]int32{-1}, g.nodes), make([]float64, len(g.sources))
	for i, source := range g.sources {
		classes[source] = int32(i)
	}
	counts, err := built.CountHops(ctx, classes, nil)
	for _, count := range counts {
		nearness[count.SourceClass] += float64(count.Pairs) / float64(count.Hops)
	}
	return nearness, err
}

func asFloats[T uint32 | int64](numbers []T, err error) ([]float64, error) {
	values := make([]float64, len(numbers))
	for i, number := range numbers {
		values[i] = float64(number)
	}
	return values, err
}

// compareGraphValues fails if a peer's result differs from ours by more than the measure allows.
func compareGraphValues(measure string, built *topology.Graph, ours, theirs []float64) (string, error) {
	if len(ours) != len(theirs) {
		return "", fmt.Errorf("%d values, and we have %d", len(theirs), len(ours))
	}
	switch measure {
	case "build":
		return "", nil
	case "louvain":
		our, err := built.Modularity(bySmallestNode(ours), nil)
		if err != nil {
			return "", err
		}
		their, err := built.Modularity(bySmallestNode(theirs), nil)
		return fmt.Sprintf("modularity %.4f; ours %.4f, %+.2f%%", their, our, 100*(our/their-1)), err
	case "components":
		theirs, _ = asFloats(bySmallestNode(theirs), nil)
	}
	// The peers stop PageRank by the error of the whole vector, so their small ranks are less exact than ours.
	allowed, worst := map[string]float64{"pagerank": 1e-3, "hops": 1e-9}[measure], 0.0
	for i, our := range ours {
		if our == theirs[i] {
			continue
		}
		worst = max(worst, math.Abs(theirs[i]/our-1))
		if !(worst <= allowed) {
			return "", fmt.Errorf("value %d is %v, and ours is %v", i, theirs[i], our)
		}
	}
	if worst == 0 {
		return "equal", nil
	}
	return fmt.Sprintf("equal within %.0e", worst), nil
}

// bySmallestNode names the parts of a partition as we do.
func bySmallestNode(parts []float64) []uint32 {
	names, smallest := make([]uint32, len(parts)), map[float64]uint32{}
	for node, part := range parts {
		name, known := smallest[part]
		if !known {
			name, smallest[part] = uint32(node), uint32(node)
		}
		names[node] = name
	}
	return names
}
