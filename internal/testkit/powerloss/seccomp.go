//go:build linux && (amd64 || arm64)

package powerloss

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// call and reply are the kernel's seccomp_notif and seccomp_notif_resp.
type call struct {
	id        uint64
	thread, _ uint32
	number, _ uint32
	_         uint64
	args      [6]uint64
}

type reply struct {
	id    uint64
	_     int64
	errno int32
	flags uint32
}

// filter picks the watched calls, and the opening of a file that is written through.
func filter() []unix.SockFilter {
	const numberAt, thirdArgumentAt = 0, 32
	const load, jumpIfEqual, jumpIfSet = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS,
		unix.BPF_JMP | unix.BPF_JEQ, unix.BPF_JMP | unix.BPF_JSET
	notify := unix.SockFilter{Code: unix.BPF_RET, K: unix.SECCOMP_RET_USER_NOTIF}
	program := []unix.SockFilter{{Code: load, K: numberAt}}
	for _, number := range []uint32{
		unix.SYS_FSYNC, unix.SYS_FDATASYNC, unix.SYS_MSYNC,
		unix.SYS_FTRUNCATE, unix.SYS_UNLINKAT, unix.SYS_RENAMEAT, unix.SYS_RENAMEAT2,
	} {
		program = append(program, unix.SockFilter{Code: jumpIfEqual, K: number, Jf: 1}, notify)
	}
	return append(program,
		unix.SockFilter{Code: jumpIfEqual, K: unix.SYS_OPENAT, Jf: 3},
		unix.SockFilter{Code: load, K: thirdArgumentAt},
		unix.SockFilter{Code: jumpIfSet, K: unix.O_DSYNC, Jf: 1},
		notify,
		unix.SockFilter{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW},
	)
}

// startFiltered starts a command whose watched calls each wait for a reply through the listener.
func startFiltered(command *exec.Cmd) (listener int, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		// The child inherits this thread's filter. The thread stays locked, and so runs nothing else afterwards.
		runtime.LockOSThread()
		listener, err = installFilter()
		if err != nil {
			err = fmt.Errorf("%w: %w", ErrUnsupported, err)
		} else if err = command.Start(); err != nil {
			err = errors.Join(err, unix.Close(listener))
		}
	}()
	<-done
	return listener, err
}

func installFilter() (listener int, err error) {
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return 0, err
	}
	steps := filter()
	program := unix.SockFprog{Len: uint16(len(steps)), Filter: &steps[0]}
	fd, _, errno := unix.Syscall(unix.SYS_SECCOMP,
		unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_NEW_LISTENER, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return 0, errno
	}
	return int(fd), nil
}

// receive waits a moment for a call. One that a signal has interrupted is gone, and comes again.
func receive(listener int) (c call, ok bool) {
	const millis = 5
	waiting := []unix.PollFd{{Fd: int32(listener), Events: unix.POLLIN}}
	_, err := unix.Poll(waiting, millis)
	if err != nil || waiting[0].Revents&unix.POLLIN == 0 {
		return c, false
	}
	return c, control(listener, unix.SECCOMP_IOCTL_NOTIF_RECV, &c)
}

func control[Message call | reply](listener int, request uintptr, message *Message) bool {
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(listener), request, uintptr(unsafe.Pointer(message)))
	return errno == 0
}

func (c call) isSync() bool {
	return c.number == unix.SYS_FSYNC || c.number == unix.SYS_FDATASYNC || c.number == unix.SYS_MSYNC
}

// path is what a sync or an opening is about. It is empty if the caller has gone.
func (c call) path() string {
	process := fmt.Sprint("/proc/", c.thread)
	switch c.number {
	case unix.SYS_OPENAT:
		memory, err := os.Open(process + "/mem")
		if err != nil {
			return ""
		}
		defer func() { _ = memory.Close() }() // It is only read.
		text := make([]byte, unix.PathMax)
		_, _ = memory.ReadAt(text, int64(c.args[1])) // The text may end before the memory does.
		text, _, _ = bytes.Cut(text, []byte{0})
		return string(text)
	case unix.SYS_MSYNC:
		regions, _ := os.ReadFile(process + "/maps")
		for line := range strings.Lines(string(regions)) {
			at := strings.Index(line, "/")
			if at > 0 && strings.HasPrefix(line, fmt.Sprintf("%08x-", c.args[0])) {
				return strings.TrimSpace(line[at:])
			}
		}
		return ""
	}
	path, _ := os.Readlink(fmt.Sprint(process, "/fd/", c.args[0]))
	return path
}
