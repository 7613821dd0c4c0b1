package engine

import (
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/graphcube/graphcube/internal/store"
)

func TestStatusDoesNotWaitForAnEpoch(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "views:\n  callers: Call | by caller | aggregate count()\n")
	// The view goes to pages while the epoch is applied, and the test holds up their writing.
	r.viewMemory = 64 << 10
	var holding atomic.Bool
	held, release := make(chan struct{}), make(chan struct{})
	r.faults.Intercept = func(kind store.Write, commit func() error) error {
		if kind == store.WriteJournals && holding.CompareAndSwap(true, false) {
			close(held)
			<-release
		}
		return commit()
	}
	r.open()
	r.sendDays(1, 2)
	letGo := sync.OnceFunc(func() { close(release) })
	defer letGo()
	holding.Store(true)
	var calls []string
	for id := range 20_000 {
		calls = append(calls, call(100+id, strconv.Itoa(id), 3, 1))
	}
	r.send("calls", 0, calls...)
	select {
	case <-held:
	case <-r.ctx.Done():
		t.Fatal("no page was written")
	}

	during := r.Status(true)
	view := during.Views[0]
	if view.State != "live" || view.Cells == 0 || view.Epoch != during.Epoch {
		t.Errorf("during epoch %d the view is %+v", during.Epoch+1, view)
	}
	letGo()
	r.catchUp()
	after := r.Status(false)
	if after.Epoch <= during.Epoch || after.Sources[1].Records <= during.Sources[1].Records {
		t.Errorf("the status showed epoch %d before it was applied", during.Epoch)
	}
}
