package engine

import (
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// fakeDisk gives a rig a disk whose free room the test sets, and counts the writes.
func (r *rig) fakeDisk() (free, writes *atomic.Int64) {
	free, writes = new(atomic.Int64), new(atomic.Int64)
	free.Store(2 << 30)
	r.faults = store.Faults{FreeBytes: free.Load, Intercept: func(_ store.Write, commit func() error) error {
		writes.Add(1)
		return commit()
	}}
	return free, writes
}

func wantDiskFull(t *testing.T, err error) {
	t.Helper()
	if must.Fail(t, err, "free some room"); !errors.Is(err, ErrDiskFull) {
		t.Fatalf("%v is no ErrDiskFull", err)
	}
}

func (r *rig) awaitResumed() {
	r.t.Helper()
	r.eventually("ingest goes on", func() bool { return r.CatchUp(r.ctx, time.Minute) == nil })
}

const countingView = "views:\n  total: Call | aggregate count()\n"

func TestIngestPausesBeforeTheDiskIsFullAndResumes(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, countingView)
	free, _ := r.fakeDisk()
	r.open()
	r.sendDays(1, 2)
	free.Store(1<<30 - 1)
	r.send("calls", 0, call(3, "a", 3, 3))
	// A server that starts on such a disk serves too.
	for range 2 {
		wantDiskFull(t, r.CatchUp(r.ctx, time.Minute))
		r.wantRows("total", `{"count":2}`)
		r.wantRows("Call | aggregate sum(duration)", `{"sum_duration":3}`)
		r.close()
		r.open()
	}
	r.DiskStatus()
	free.Store(1<<30 + 1)
	disk := r.DiskStatus()
	if !disk.Paused || disk.Warning == "" {
		t.Fatalf("just above the limit the disk is %+v, want it still paused", disk)
	}
	free.Store(disk.ResumeBytes)
	r.awaitResumed()
	r.wantRows("total", `{"count":3}`)
}

func TestNothingIsWrittenToAFullDisk(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "views:\n  daily: Call | by Time.day | aggregate count()\n")
	free, writes := r.fakeDisk()
	r.open()
	r.sendDays(1, 2)
	free.Store(30 << 20)
	r.send("calls", 0, call(3, "a", 3, 3))
	wantDiskFull(t, r.CatchUp(r.ctx, time.Minute))
	before := writes.Load()
	wantDiskFull(t, r.views.Checkpoint(r.views.All()[0]))
	wantDiskFull(t, r.AddView("more", "Call", ViewOptions{}))
	if writes.Load() != before {
		t.Error("something was written")
	}

	// The checkpoint that found no room is not lost to the next.
	free.Store(2 << 30)
	r.awaitResumed()
	r.reopen()
	r.wantRows("daily | slice Time", `{"count":3}`)

	r.sendDays(4, 4)
	free.Store(30 << 20)
	r.close()
	wantDiskFull(t, r.tryOpen())
	free.Store(2 << 30)
	r.open()
	r.wantRows("daily | slice Time", `{"count":4}`)
}

func TestRetentionGoesOnDuringAPause(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, outliving)
	free, _ := r.fakeDisk()
	r.open()
	r.sendDays(1, 10)
	r.eventually("the horizon has moved", func() bool {
		return r.env.TimeText(r.retention.Horizons()["Call"].Seconds) == "2020-01-06T12:00:00Z"
	})
	// The log has not been cut, as the view has no checkpoint.
	r.crash()
	free.Store(200 << 20)
	r.checkpointEvery = time.Millisecond
	r.open()
	r.awaitCut("2020-01-06T12:00:00Z")
	if !r.DiskStatus().Paused {
		t.Error("ingest was not paused")
	}
}

func TestALoadEndsOnAFullDisk(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	free, _ := r.fakeDisk()
	free.Store(200 << 20)
	r.paused = true
	r.open()
	wantDiskFull(t, r.Load(r.ctx, nil, func(string, float64) {}))
}

func TestAHaltedSourceOnAFullDiskShowsItsLagAndCannotBeResumed(t *testing.T) {
	t.Parallel()
	r := newRig(t, callsCube)
	free, _ := r.fakeDisk()
	r.createTopic("calls", 1)
	r.open()
	r.awaitState(1, "idle")
	r.broker.Close()
	r.replaceBroker()
	r.createTopic("calls", 1)
	r.awaitState(1, "halted")
	free.Store(200 << 20)
	r.send("calls", 0, call(1, "a", 1, 1), call(2, "a", 1, 1))
	r.eventually("the lag shows", func() bool { return r.Status(false).Sources[1].Lag == 2 })
	_, err := r.ResumeSource(r.ctx, Resume{Source: "calls"})
	wantDiskFull(t, err)
}
