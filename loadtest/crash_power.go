package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/powerloss"
)

type powerCommand struct {
	Losses int    `default:"1000" help:"How often to cut the power."`
	Seed   uint64 `default:"1" help:"The seed of the records, of the points and of what is lost."`
}

// lossesPerStore keeps the records few, and has first starts come up often.
const lossesPerStore = 10

type powerReport struct {
	losses, rows int
	// damaged counts the stores that a failed sync of a table has cost.
	damaged int
	// beforeReady, afterStop and afterPublishing count losses by their moments.
	beforeReady, afterStop, afterPublishing int
	damage                                  powerloss.Damage
	// failedSyncs counts them by the kind of file.
	failedSyncs map[string]int
}

func (c powerCommand) Run(ctx context.Context) error {
	return inTempDir(func(dir string) error {
		began := time.Now()
		r, err := c.run(ctx, dir)
		if err != nil {
			return fmt.Errorf("with seed %d, at loss %d: %w", c.Seed, r.losses+1, err)
		}
		fmt.Printf(
			"%d power losses in %v: %d before the server was ready, %d after it had published, %d after it had ended\n",
			r.losses,
			time.Since(began).Round(time.Second),
			r.beforeReady,
			r.afterPublishing,
			r.afterStop,
		)
		fmt.Printf("they took %d sectors, %d sizes of files and %d changes of names\n",
			r.damage.Sectors, r.damage.Sizes, r.damage.Names)
		fmt.Println("syncs that were made to fail before a loss:")
		for _, kind := range slices.Sorted(maps.Keys(r.failedSyncs)) {
			fmt.Printf("  %-16s %4d\n", kind, r.failedSyncs[kind])
		}
		fmt.Printf("%d stores were refused as damaged, each after a failed sync of a table or of their list\n", r.damaged)
		fmt.Printf("every other time the store opened with all that was published or acknowledged, "+
			"and all %d rows equal the naive evaluator's\n", r.rows)
		return nil
	})
}

// powerRun is a series of stores, each of which loses power again and again.
type powerRun struct {
	dir, binary string
	dice        *rand.Rand
	report      powerReport
	// whole is the last run that nothing befell. It bounds the points of the others.
	whole    powerloss.Outcome
	failures int
}

func (c powerCommand) run(ctx context.Context, dir string) (_ powerReport, err error) {
	r := &powerRun{dice: rand.New(rand.NewPCG(c.Seed, 0)), report: powerReport{failedSyncs: map[string]int{}}}
	r.dir, err = filepath.EvalSymlinks(dir)
	if err == nil {
		r.binary, err = build(ctx, r.dir)
	}
	for err == nil && r.report.losses < c.Losses {
		err = r.wearOutStore(ctx, min(lossesPerStore, c.Losses-r.report.losses))
	}
	return r.report, err
}

func (r *powerRun) wearOutStore(ctx context.Context, losses int) error {
	broker, err := devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0"})
	if err != nil {
		return err
	}
	defer broker.Close()
	site, err := newPowerSite(filepath.Join(r.dir, "site"), r.binary, broker.Addr(), r.dice.Uint64())
	if err != nil {
		return err
	}
	defer site.load.disconnect()
	err = site.load.connect(ctx)
	for i := 0; i < losses && err == nil && !site.isDamaged; i++ {
		err = r.loseOnce(ctx, site)
	}
	return errors.Join(err, os.RemoveAll(site.dir))
}

// nextPlan fails a sync in every third run, each in its turn.
func (r *powerRun) nextPlan() (plan powerloss.Plan) {
	switch {
	case r.whole.Calls == 0:
	case r.report.losses%3 == 2:
		plan.FailSync = 1 + r.failures%r.whole.Syncs
		r.failures++
		// The power goes soon, before a later sync makes up for it.
		plan.CallsAfterFailure = 1 + r.dice.IntN(12)
	default:
		plan.CutAtCall = 1 + r.dice.IntN(r.whole.Calls*11/10)
	}
	return plan
}

func (r *powerRun) loseOnce(ctx context.Context, site *powerSite) error {
	plan := r.nextPlan()
	machine, err := powerloss.New(site.disk, plan)
	if err != nil {
		return err
	}
	life, err := site.live(ctx, machine)
	outcome := machine.Outcome()
	left := filepath.Join(site.dir, "left")
	damage, failed := machine.LosePower(r.dice, left)
	if err = errors.Join(err, failed); err == nil {
		err = site.judge(ctx, filepath.Join(left, "data"), &r.report)
	}
	if errors.Is(err, store.ErrDamaged) && isTableSync(outcome.Failed) {
		site.isDamaged, err = true, nil
		r.report.damaged++
	}
	if err := errors.Join(err, os.RemoveAll(left)); err != nil {
		return fmt.Errorf("after %+v, which took %+v: %w", outcome, damage, err)
	}
	if !outcome.Cut && outcome.Failed == "" {
		r.whole = outcome
	}
	r.report.note(life, outcome, damage)
	return nil
}

// isTableSync tells the syncs whose failure Badger does not survive. The store must then say that it is damaged.
func isTableSync(path string) bool {
	return filepath.Ext(path) == ".sst" || filepath.Base(path) == "MANIFEST"
}

func (r *powerReport) note(life powerLife, outcome powerloss.Outcome, damage powerloss.Damage) {
	r.losses++
	r.damage.Sectors += damage.Sectors
	r.damage.Sizes += damage.Sizes
	r.damage.Names += damage.Names
	if !life.wasReady {
		r.beforeReady++
	}
	if life.published {
		r.afterPublishing++
	}
	if !outcome.Cut {
		r.afterStop++
	}
	if outcome.Failed != "" {
		r.failedSyncs[cmp.Or(filepath.Ext(outcome.Failed), filepath.Base(outcome.Failed))]++
	}
}
