package store

import (
	"github.com/graphcube/graphcube/internal/store/backup"
	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/checkpoint"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/keyindex"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
	"github.com/graphcube/graphcube/internal/store/rejects"
	"github.com/graphcube/graphcube/internal/store/symbols"
)

// The types that callers meet. Each is described where it is declared.
//
//nolint:revive // A comment on each alias would repeat that.
type (
	Faults = kv.Faults
	Write  = kv.Write
	Mark   = kv.Mark

	Source = catalog.Source

	Marks = symbols.Marks

	Head           = recordlog.Head
	KeyedRetention = recordlog.KeyedRetention
	Chunk          = recordlog.Chunk
	Position       = recordlog.Position
	Freshness      = recordlog.Freshness
	Clock          = recordlog.Clock
	Tally          = recordlog.Tally
	Timeline       = recordlog.Timeline
	Slab           = recordlog.Slab

	Lateness     = keyindex.Lateness
	Limit        = keyindex.Limit
	LimitedChunk = keyindex.LimitedChunk
	LiveKeys     = keyindex.LiveKeys

	Reject      = codec.Reject
	RejectTally = rejects.Tally
	RejectCap   = rejects.Cap
	Amendment   = rejects.Amendment
	Verdict     = rejects.Verdict
	Subject     = rejects.Subject
	Successors  = rejects.Successors

	ViewID         = checkpoint.ViewID
	Definition     = checkpoint.Definition
	Failure        = checkpoint.Failure
	MemberSnapshot = checkpoint.MemberSnapshot

	BackupHeader = backup.Header
	Draft        = backup.Draft
	Carried      = backup.Carried
)

// The constants that callers meet.
const (
	FormatVersion     = kv.FormatVersion
	LeastReserveBytes = kv.LeastReserveBytes
	MaxAmendedPages   = rejects.MaxAmendedPages

	InTime          = keyindex.InTime
	CorrectsFrozen  = keyindex.CorrectsFrozen
	MayRepeat       = keyindex.MayRepeat
	MayDeleteFrozen = keyindex.MayDeleteFrozen

	WriteEpoch         = kv.WriteEpoch
	WritePages         = kv.WritePages
	WriteJournals      = kv.WriteJournals
	WriteMarker        = kv.WriteMarker
	WriteIndexPages    = kv.WriteIndexPages
	WriteIndexBlock    = kv.WriteIndexBlock
	WriteKeyPages      = kv.WriteKeyPages
	WriteKeyRuns       = kv.WriteKeyRuns
	WriteMemberBlocks  = kv.WriteMemberBlocks
	WriteMemberMarkers = kv.WriteMemberMarkers
	WriteThinning      = kv.WriteThinning
	WriteCatalog       = kv.WriteCatalog
	WriteDefinitions   = kv.WriteDefinitions
	WriteCut           = kv.WriteCut
	WriteSent          = kv.WriteSent
	WriteErasure       = kv.WriteErasure
	WriteDeletes       = kv.WriteDeletes
)

// The errors and functions that callers meet.
var (
	ErrDamaged  = codec.ErrDamaged
	ErrInUse    = kv.ErrInUse
	ErrDiskFull = kv.ErrDiskFull
	SkipRest    = kv.SkipRest

	CheckFormat = kv.CheckFormat
	CheckBackup = backup.Check
	CarriedIn   = backup.CarriedIn
	NewDraft    = backup.NewDraft
)
