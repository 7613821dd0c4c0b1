//go:build !linux

package apachekafka

import "syscall"

func endWithParent() *syscall.SysProcAttr { return nil }
