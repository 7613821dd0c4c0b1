package kv

import "golang.org/x/sys/windows"

func freeBytes(dir string) (free int64, known bool) {
	var available uint64
	path, err := windows.UTF16PtrFromString(dir)
	if err == nil {
		err = windows.GetDiskFreeSpaceEx(path, &available, nil, nil)
	}
	return int64(available), err == nil
}
