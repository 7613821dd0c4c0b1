package store

import (
	"context"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/erasure"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// The types of an erasure. Each is described where it is declared.
//
//nolint:revive // A comment on each alias would repeat that.
type (
	ErasureStage  = erasure.Stage
	ErasureSearch = erasure.Search
	Removal       = erasure.Removal
)

// The stages of an erasure.
const (
	Removing  = erasure.Removing
	Rewriting = erasure.Rewriting
	Purging   = erasure.Purging
	Complete  = erasure.Complete
)

// RewriteErased is [erasure.Eraser.Rewrite].
func (s *Store) RewriteErased(ctx context.Context) error {
	return s.Rewrite(ctx, s.binding.Catalog)
}

// UnlistedSources names those that the store has records of, and that the cube file no longer lists.
func (s *Store) UnlistedSources() []string { return s.binding.Unlisted() }

// markRemoval notes in the head of an epoch that it is an erasure's last.
func markRemoval(head *Head, removal *Removal) {
	if removal != nil && removal.Last != 0 {
		head.Erasure = recordlog.Erasure{Number: removal.Last, Epoch: head.Epoch}
	}
}

// resolve works out what a stored epoch does to the edges.
func (s *Store) resolve(commit Commit) (incremental.Epoch, error) {
	epoch, err := s.Resolve(s.head, commit.Chunks)
	if commit.Removal != nil && commit.Removal.Last != 0 {
		epoch.Revised = append(epoch.Revised, commit.Removal.Retracted...)
		s.NoteRemoved(s.head.Erasure)
	}
	return epoch, err
}
