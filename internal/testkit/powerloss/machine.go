//go:build linux && (amd64 || arm64)

package powerloss

import (
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// Machine is one run of a program, from the start to a power loss.
type Machine struct {
	root    string
	plan    Plan
	serving sync.WaitGroup
	off     atomic.Bool

	// mu guards what follows.
	mu      sync.Mutex
	disk    disk
	top     *node
	outcome Outcome
	// opening lists the files that are about to be opened with O_DSYNC.
	opening []string
	fault   error
}

// New takes all that a folder holds as synced. Its path must be absolute and free of links, and the program must use
// it.
// [Machine.LosePower] must follow.
func New(root string, plan Plan) (m *Machine, err error) {
	m = &Machine{root: root, plan: plan, disk: disk{}}
	if err := os.MkdirAll(root, 0o700); err != nil {
		return nil, err
	}
	if m.top, err = m.disk.open(root); err != nil {
		return nil, err
	}
	return m, m.disk.syncAll(m.top)
}

// Start starts the program. The caller waits for it.
func (m *Machine) Start(command *exec.Cmd) error {
	listener, err := startFiltered(command)
	if err != nil {
		return err
	}
	m.serving.Go(func() {
		defer func() { _ = unix.Close(listener) }() // Nothing is written to it.
		for !m.off.Load() {
			c, ok := receive(listener)
			// After the cut no call gets an answer, not even the error that a closed listener would give.
			if !ok || m.Outcome().Cut {
				continue
			}
			answer, cut := m.serve(c)
			if cut {
				_ = command.Process.Kill() // It may have ended.
				continue
			}
			control(listener, unix.SECCOMP_IOCTL_NOTIF_SEND, &answer)
		}
	})
	return nil
}

// Outcome may be asked for at any time.
func (m *Machine) Outcome() Outcome {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.outcome
}

// serve stands in for the syncs under the root, and lets all other calls go on.
func (m *Machine) serve(c call) (_ reply, cut bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.noteOpened()
	m.outcome.Calls++
	m.outcome.Cut = m.outcome.Calls == m.plan.CutAtCall
	goOn := reply{id: c.id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE}
	if m.outcome.Cut || !c.isSync() && c.number != unix.SYS_OPENAT {
		return goOn, m.outcome.Cut
	}
	path := c.path()
	if !strings.HasPrefix(path+"/", m.root+"/") {
		return goOn, false
	}
	if !c.isSync() {
		m.opening = append(m.opening, path)
		return goOn, false
	}
	m.outcome.Syncs++
	if m.outcome.Syncs == m.plan.FailSync {
		m.outcome.Failed = path
		m.plan.CutAtCall = m.outcome.Calls + m.plan.CallsAfterFailure
		return reply{id: c.id, errno: -int32(unix.EIO)}, false
	}
	m.fault = errors.Join(m.fault, m.disk.syncPath(path))
	return reply{id: c.id}, false
}

// noteOpened finds the files that are written through, before they can be renamed.
func (m *Machine) noteOpened() {
	m.opening = slices.DeleteFunc(m.opening, func(path string) bool {
		n, err := m.disk.open(path)
		m.fault = errors.Join(m.fault, err)
		if n != nil {
			n.writesThrough = true
		}
		return n != nil
	})
}

// LosePower comes once the program has ended. It puts what is left in place of the folder, and also at other paths.
func (m *Machine) LosePower(dice *rand.Rand, copies ...string) (Damage, error) {
	m.off.Store(true)
	m.serving.Wait()
	m.noteOpened()
	shares := []float64{1, 1, 0.5, 0.5, 0.1}
	l := loss{disk: m.disk, dice: dice, share: shares[dice.IntN(len(shares))]}
	left := m.root + ".left"
	err := l.leave(m.top, append([]string{left}, copies...))
	return l.damage, errors.Join(m.fault, err, m.disk.close(), os.RemoveAll(m.root), os.Rename(left, m.root))
}
