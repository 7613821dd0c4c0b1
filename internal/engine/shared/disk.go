package shared

import (
	"fmt"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/internal/store"
)

// DiskPoll is how often those who wait for disk space look again.
const DiskPoll = 100 * time.Millisecond

// DiskStatus describes the disk that holds the store.
type DiskStatus struct {
	// FreeBytes is -1 where the system does not tell, and then ingest never pauses.
	FreeBytes int64 `json:"free_bytes"`
	// Ingest pauses below PauseBytes, and goes on from ResumeBytes.
	PauseBytes  int64 `json:"pause_bytes"`
	ResumeBytes int64 `json:"resume_bytes"`
	Paused      bool  `json:"paused"`
	// Warning gives the cause and the remedy of a pause.
	Warning string `json:"warning,omitempty"`
}

// disk remembers a pause.
type disk struct {
	mu     sync.Mutex
	paused bool
	warned time.Time
}

// DiskStatus measures the disk, and logs a pause and its end.
func (e *Env) DiskStatus() DiskStatus {
	e.disk.mu.Lock()
	defer e.disk.mu.Unlock()
	reserve := max(e.Cube.Limits.FreeDiskBytes, store.LeastReserveBytes)
	// The max guards against overflow.
	status := DiskStatus{FreeBytes: -1, PauseBytes: reserve, ResumeBytes: max(reserve, reserve+reserve/16)}
	if free, known := e.Store.FreeBytes(); known {
		status.FreeBytes = free
		status.Paused = free < status.PauseBytes || e.disk.paused && free < status.ResumeBytes
	}
	switch {
	case status.Paused:
		status.Warning = e.pauseError(status).Error()
		if !e.disk.paused || time.Since(e.disk.warned) >= time.Minute {
			e.Log.Warn(status.Warning)
			e.disk.warned = time.Now()
		}
	case e.disk.paused:
		e.Log.Info("the disk has room again, and ingest goes on")
	}
	e.disk.paused = status.Paused
	return status
}

func (e *Env) pauseError(status DiskStatus) error {
	return fmt.Errorf("%w, so ingest is paused: %s has %s free, and needs %s; "+
		"free some room there, or lower limits.free_disk in the cube file",
		store.ErrDiskFull, e.Cube.Data,
		humanize.IBytes(uint64(status.FreeBytes)), humanize.IBytes(uint64(status.ResumeBytes)))
}

// CheckDisk fails while ingest is paused for lack of space.
func (e *Env) CheckDisk() error {
	status := e.DiskStatus()
	if status.Paused {
		return e.pauseError(status)
	}
	return nil
}

// AwaitDisk returns once there is space for another epoch, and fails if the engine stops. It belongs to the loop.
func (e *Env) AwaitDisk() error {
	for e.Running.Err() == nil {
		full := e.CheckDisk()
		if full != nil || e.Stall() != nil {
			e.setStall(full)
		}
		if full == nil {
			break
		}
		_ = Sleep(e.Running, DiskPoll) // The loop's condition tells of a stop.
	}
	return e.Running.Err()
}
