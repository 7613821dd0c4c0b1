package powerloss

import "errors"

// ErrUnsupported is wrapped by the error of a system that cannot watch a program's calls.
var ErrUnsupported = errors.New("power losses need Linux with seccomp's notifications, on amd64 or arm64")

// Plan says what befalls a program. Counts start at 1, so zero means never.
type Plan struct {
	// CutAtCall kills it just before that one of the watched calls.
	CutAtCall int
	// FailSync makes that one of its syncs keep nothing, and return EIO.
	FailSync int
	// CallsAfterFailure kills it at that many calls after the failed sync.
	CallsAfterFailure int
}

// Outcome is what has happened so far.
type Outcome struct {
	Calls, Syncs int
	Cut          bool
	// Failed is the path whose sync failed, if any.
	Failed string
}

// Damage counts what a power loss took.
type Damage struct{ Sectors, Sizes, Names int }
