//go:build linux || darwin || freebsd

package kv

import "syscall"

func freeBytes(dir string) (free int64, known bool) {
	var disk syscall.Statfs_t
	// Some file systems have no size to tell.
	if syscall.Statfs(dir, &disk) != nil || disk.Blocks == 0 {
		return 0, false
	}
	return max(int64(disk.Bavail)*int64(disk.Bsize),
		0), true //nolint:unconvert // The fields' types differ between systems.
}
