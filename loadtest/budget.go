package main

import (
	"context"
	"fmt"
	"hash/maphash"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/workload"
	"github.com/graphcube/graphcube/sinks"
)

type budgetCommand struct {
	Calls  int64  `default:"10100000" help:"How many calls. Each makes about five cells."`
	Memory string `default:"1GiB" help:"The server's limits.view_memory."`
	brokerFlag
}

func (cmd budgetCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error { return cmd.measure(ctx, b) })
}

// measure runs the wide workload, and then has a subscriber take a snapshot of all the pairs of phones.
func (cmd budgetCommand) measure(ctx context.Context, b *bench) error {
	const topic = "budget"
	generator, err := workload.New(workload.Standard())
	if err == nil {
		_, err = b.produceWorkload(ctx, topic, workload.Standard(), cmd.Calls)
	}
	if err != nil {
		return err
	}
	want := digestPairs(generator, cmd.Calls)
	cube, err := b.cube(topic, topic+"-phones", topic, true,
		func(text string) string { return text + "limits: {view_memory: " + cmd.Memory + "}\n" })
	if err != nil {
		return err
	}
	var got pairDigest
	var took time.Duration
	used, err := b.measureAnd(ctx, cube, nil, func(s *served) error {
		began := time.Now()
		defer func() { took = time.Since(began) }()
		return s.watch(ctx, "phone_pairs", got.take)
	})
	if err != nil {
		return err
	}
	if got != want {
		return fmt.Errorf("a subscriber's rows come to %+v, and a plain tally's to %+v", got, want)
	}
	used.report(fmt.Sprint(want.cells, " cells"), cmd.Calls)
	detailf("%.2f times the budget; the CPU includes a snapshot of %.0f s, whose rows equal a plain tally",
		float64(used.peakBytes)/float64(cube.Limits.ViewMemoryBytes), took.Seconds())
	return os.RemoveAll(cube.Data)
}

// pairDigest sums up rows in any order.
type pairDigest struct{ cells, sum uint64 }

var digestSeed = maphash.MakeSeed()

func (d *pairDigest) add(first, second int, cell durations) {
	d.cells++
	d.sum += maphash.Comparable(digestSeed, [6]int{first, second, cell.count, cell.sum, cell.least, cell.greatest})
}

func (d *pairDigest) take(event sinks.Event) (done bool, err error) {
	switch event.Op {
	case sinks.OpReset:
		*d = pairDigest{}
	case sinks.OpUpsert:
		var n [6]int
		cells := event.Row.Cells
		first, second, _ := strings.Cut(strings.Trim(string(cells[0]), `["]`), `","`)
		for i, text := range []string{first, second, string(cells[1]), string(cells[2]), string(cells[3]), string(cells[4])} {
			if n[i], err = strconv.Atoi(text); err != nil {
				return false, err
			}
		}
		d.add(n[0], n[1], durations{n[2], n[3], n[4], n[5]})
	}
	return event.Op == sinks.OpProgress, nil
}

// digestPairs sorts every pair of every call with its duration, and adds up the runs.
func digestPairs(generator *workload.Generator, calls int64) (d pairDigest) {
	const bits, mask = 20, 1<<20 - 1
	var pairs []int
	var call workload.Call
	for id := range calls {
		generator.Fill(&call, id)
		phones := append(slices.Clone(call.Callees), call.Caller)
		slices.Sort(phones)
		phones = slices.Compact(phones)
		for i, first := range phones {
			for _, second := range phones[i+1:] {
				pairs = append(pairs, first<<(2*bits)|second<<bits|call.DurationSeconds)
			}
		}
	}
	slices.Sort(pairs)
	for len(pairs) > 0 {
		pair, cell := pairs[0]>>bits, durations{least: pairs[0] & mask}
		for ; len(pairs) > 0 && pairs[0]>>bits == pair; pairs = pairs[1:] {
			cell = durations{cell.count + 1, cell.sum + pairs[0]&mask, cell.least, pairs[0] & mask}
		}
		d.add(pair>>bits, pair&mask, cell)
	}
	return d
}
