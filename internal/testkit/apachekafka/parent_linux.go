package apachekafka

import "syscall"

// endWithParent keeps a test that panics or times out from leaving brokers behind.
func endWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
