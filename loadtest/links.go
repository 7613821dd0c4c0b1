package main

import (
	"context"
	"fmt"
	"runtime"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/topology"
)

type linksCommand struct {
	Links        []int  `default:"100000,1000000" help:"The sizes of the power-law graph."`
	Changes      int    `default:"5000" help:"How many links to add one at a time, and then to remove."`
	Query        string `help:"A view of Follows to measure in place of the usual ones."`
	Differential bool   `help:"Also run differential-dataflow. That needs Cargo, and its first build takes a quarter of an hour."`
}

// linkView is a view whose cost should follow the changed links.
type linkView struct {
	name, query string
	// peer names what differential-dataflow counts in its place, and count is the query for the same number.
	peer, count string
}

var linkViews = []linkView{
	{name: "degree", query: "Follows | measure degree()"},
	{
		name: "component", query: "Follows | measure c = component()",
		peer: "components", count: "v | by c | aggregate count() | aggregate count()",
	},
	{
		name: "triangles", query: "Follows | measure t = triangles()",
		peer: "triangles", count: "v | aggregate corners = sum(t) | derive n = corners / 3 | aggregate sum(n)",
	},
	{name: "ring", query: "Follows | match (a)-->(b)-->(c)-->(a) where a < b and a < c"},
}

// linkCosts are those of loading a graph, adding links and removing links, with the count after each.
type linkCosts struct {
	cpu    [3]time.Duration
	counts [3]string
}

func (c linkCosts) report(what string, changes int) {
	each := func(phase int) float64 { return float64(c.cpu[phase].Microseconds()) / float64(changes) }
	fmt.Printf("%-28s load %5.2f s  add %7.1f µs  remove %7.1f µs\n", what, c.cpu[0].Seconds(), each(1), each(2))
}

func (cmd linksCommand) Run(ctx context.Context) error {
	measured := linkViews
	if cmd.Query != "" {
		measured = []linkView{{name: "the view", query: cmd.Query}}
	}
	for _, size := range cmd.Links {
		fmt.Printf("%d links; CPU of an epoch with one link, until its changed rows are out\n", size)
		links := powerLawGraph(size+cmd.Changes, 1, localShare).links
		for _, view := range measured {
			ours, err := cmd.measure(ctx, view, links)
			if err == nil && cmd.Differential && view.peer != "" {
				err = cmd.compare(ctx, view, links, ours)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", view.name, err)
			}
		}
	}
	return nil
}

func (cmd linksCommand) compare(ctx context.Context, view linkView, links []topology.Link, ours linkCosts) error {
	theirs, err := runDifferential(ctx, view.peer, links, cmd.Changes)
	if err != nil {
		return err
	}
	if theirs.counts != ours.counts {
		return fmt.Errorf("graphcube counts %v, and differential-dataflow %v", ours.counts, theirs.counts)
	}
	theirs.report("  differential-dataflow", cmd.Changes)
	return nil
}

func (cmd linksCommand) measure(ctx context.Context, view linkView, links []topology.Link) (costs linkCosts, _ error) {
	c, err := newLinkCube(ctx, view.query)
	if err != nil {
		return costs, err
	}
	stored, added := links[:len(links)-cmd.Changes], links[len(links)-cmd.Changes:]
	phases := [3]func() error{
		func() error { return c.load(ctx, stored) },
		func() error { return c.changeEach(ctx, added, 1) },
		func() error { return c.changeEach(ctx, stored[:cmd.Changes], -1) },
	}
	held := [3][]topology.Link{stored, links, links[cmd.Changes:]}
	for i, phase := range phases {
		runtime.GC()
		before := ownCPU()
		if err := phase(); err != nil {
			return costs, err
		}
		costs.cpu[i] = ownCPU() - before
		c.log.held = held[i]
		if costs.counts[i], err = c.check(ctx, view); err != nil {
			return costs, err
		}
	}
	costs.report(view.name, cmd.Changes)
	detailf("bytes a link: %d in the cuboid, %d in the adjacency, the measure and the rows",
		c.cuboidBytes/len(stored), c.flowBytes/len(stored))
	return costs, nil
}

func ownCPU() time.Duration {
	var used syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used) // It fails only on a wrong argument.
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}

func heapBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}
