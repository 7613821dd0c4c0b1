package topology

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	// blockWork is the number of nodes and list entries that fills a block.
	blockWork = 1 << 15
	// workerWork is the least number of links that repays starting a goroutine.
	workerWork = 1 << 15
	// maxWorkers bounds memory, since a worker's scratch space is often as large as the graph.
	maxWorkers = 16
	// checkEvery is the number of nodes that a loop visits between looks at its context.
	checkEvery = 1 << 10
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
	workers := workersFor(g.size())
	if workers == 1 {
		for index, nodes := range g.blocks {
			visit(index, nodes)
		}
		return
	}
	// Only a context can make this fail.
	_ = spread(context.Background(), workers, len(g.blocks), func(_, index int) { visit(index, g.blocks[index]) })
}

// spread hands out tasks to whichever worker is free. Once the context has ended it starts no
// more and fails, so a task that sees the end may simply return.
func spread(ctx context.Context, workers, tasks int, run func(worker, task int)) error {
	var taken atomic.Int64
	inParallel(max(1, min(workers, tasks)), func(worker int) {
		for task := int(taken.Add(1)) - 1; task < tasks && ctx.Err() == nil; task = int(taken.Add(1)) - 1 {
			run(worker, task)
		}
	})
	return ctx.Err()
}

// inOrder computes tasks on several workers, each with its own scratch space, and delivers them
// in order on the caller's goroutine. A task that sees the context end is not delivered.
func inOrder[S any](
	ctx context.Context, workers, tasks int,
	newScratch func() S, compute func(scratch S, task int), deliver func(scratch S) error,
) error {
	finish := func(scratch S) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return deliver(scratch)
	}
	if workers == 1 || tasks <= 1 {
		scratch := newScratch()
		for task := range tasks {
			compute(scratch, task)
			if err := finish(scratch); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	// A spare lane keeps the cores busy while a finished task waits to be delivered in order.
	lanes := min(workers+1, tasks)
	ready, free := make([]chan S, lanes), make([]chan S, lanes)
	var running sync.WaitGroup
	defer running.Wait()
	for lane := range lanes {
		ready[lane], free[lane] = make(chan S, 1), make(chan S, 1)
		defer close(free[lane])
		running.Go(func() {
			scratch := newScratch()
			open := true
			for task := lane; task < tasks && open; task += lanes {
				compute(scratch, task)
				ready[lane] <- scratch
				scratch, open = <-free[lane]
			}
		})
	}
	for task := range tasks {
		scratch := <-ready[task%lanes]
		if err := finish(scratch); err != nil {
			return err
		}
		free[task%lanes] <- scratch
	}
	return nil
}

func workersFor(work int) int {
	if work < 2*workerWork {
		return 1
	}
	return min(work/workerWork, runtime.GOMAXPROCS(0), maxWorkers)
}

// workersForPasses is the number of workers for tasks that each pass over the whole graph.
func (g *Graph) workersForPasses(passes int) int {
	work := min(int64(passes)*int64(g.size()), maxWorkers*workerWork)
	return max(1, min(passes, workersFor(int(work))))
}

// perWorker makes scratch space for each worker.
func perWorker[S any](workers int, newScratch func() S) []S {
	all := make([]S, workers)
	for worker := range all {
		all[worker] = newScratch()
	}
	return all
}

// chunks is the number of runs of a size that cover some items.
func chunks(items, size int) int { return (items + size - 1) / size }

func chunk[T any](items []T, size, index int) []T {
	return items[index*size : min((index+1)*size, len(items))]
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
