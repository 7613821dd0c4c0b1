//go:build linux || darwin || freebsd

package kv

import "syscall"

func freeBytes(dir string) (free int64, known bool) {
	var disk syscall.Statfs_t
	// Some file systems have no size to tell.
	if syscall.Statfs(dir, &disk) != nil || disk.Blocks == 0 {
		return 0, false
	}
	free = int64(disk.Bavail) * int64(disk.Bsize) //nolint:unconvert // The fields' types differ between systems.
	return max(free, 0), true
}
