package spill

import (
	"context"

	"github.com/graphcube/graphcube/incremental/internal/batch"
)

// Rewrite folds every journal.
func (s *Store) Rewrite(ctx context.Context) error {
	const mostQueuedBytes = 4 * batch.PageBytes
	s.cube.Mu.Lock()
	buckets := s.inOrder()
	s.cube.Mu.Unlock()
	for _, b := range buckets {
		if err := s.fold(ctx, b); err != nil {
			return err
		}
		if s.pages.queuedBytes() <= mostQueuedBytes {
			continue
		}
		if err := s.pages.flush(); err != nil {
			return err
		}
	}
	return nil
}
