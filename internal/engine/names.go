package engine

import (
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/engine/rejects"
	"github.com/graphcube/graphcube/internal/engine/retention"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// The parts describe these types.
//
//nolint:revive // One comment serves them all.
type (
	DiskStatus = shared.DiskStatus

	SourceStatus    = sources.SourceStatus
	PartitionStatus = sources.PartitionStatus
	RejectsStatus   = sources.RejectsStatus
	Resume          = sources.Resume
	Restart         = sources.Restart
	OffsetRange     = sources.OffsetRange
	Offsets         = sources.Offsets
	Watermark       = sources.Watermark

	Watermarks = retention.Watermarks

	Reject           = rejects.Reject
	RejectChoice     = rejects.RejectChoice
	Retry            = rejects.Retry
	Retried          = rejects.Retried
	RetryNote        = rejects.RetryNote
	DeadLetterStatus = rejects.DeadLetterStatus

	ViewStatus  = registry.ViewStatus
	ViewOptions = registry.ViewOptions
	Defined     = registry.Defined
	Changes     = registry.Changes
	SharedView  = registry.SharedView
)

// The parts describe these errors.
var (
	ErrDiskFull     = store.ErrDiskFull
	ErrCannotResume = sources.ErrCannotResume
	ErrNotHalted    = sources.ErrNotHalted
	ErrNoReject     = rejects.ErrNoReject
	ErrChoice       = rejects.ErrChoice
	ErrNoView       = registry.ErrNoView
	ErrConflict     = registry.ErrConflict
	ErrOptions      = registry.ErrOptions
	ErrName         = registry.ErrName
)

// These rules for views hold in a cluster too.
var (
	CheckViews      = registry.CheckViews
	Define          = registry.Define
	WarnOfOverrides = registry.WarnOfOverrides
	HistoryLost     = registry.HistoryLost
	Refresh         = registry.Refresh
	SharedName      = registry.SharedName
	Signature       = registry.Signature
)
