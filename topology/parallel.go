package topology

import (
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	// blockWork is the number of nodes and list entries that fills a block.
	blockWork = 1 << 15
	// workerWork is the least number of links that repays starting a goroutine.
	workerWork = 1 << 15
)

// block is a run of nodes that one worker takes at a time. The cuts depend on the graph
// alone, so a sum taken block by block rounds the same way on any number of cores.
type block struct{ first, end int }

func (g *Graph) cutBlocks() []block {
	var blocks []block
	first, work := 0, 0
	for node := range g.nodes {
		work += 1 + len(g.in.of(node)) + len(g.out.of(node))
		if work >= blockWork || node == g.nodes-1 {
			blocks = append(blocks, block{first, node + 1})
			first, work = node+1, 0
		}
	}
	return blocks
}

// eachBlock visits every block once, on several cores if the graph is large.
func (g *Graph) eachBlock(visit func(index int, nodes block)) {
	workers := workersFor(g.nodes + len(g.in.neighbours))
	if workers == 1 {
		for index, nodes := range g.blocks {
			visit(index, nodes)
		}
		return
	}
	var taken atomic.Int64
	inParallel(workers, func(int) {
		for index := int(taken.Add(1)) - 1; index < len(g.blocks); index = int(taken.Add(1)) - 1 {
			visit(index, g.blocks[index])
		}
	})
}

func workersFor(work int) int {
	if work < 2*workerWork {
		return 1
	}
	return min(work/workerWork, runtime.GOMAXPROCS(0))
}

// inParallel runs every part and waits for them. The first runs on the caller's goroutine.
func inParallel(parts int, run func(part int)) {
	if parts == 1 {
		run(0)
		return
	}
	var others sync.WaitGroup
	for part := 1; part < parts; part++ {
		others.Go(func() { run(part) })
	}
	run(0)
	others.Wait()
}
