package replay

import (
	"context"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/store"
)

// carried finds what Kafka knows nothing of: the views that were changed on a server, and the erased keys.
// The cube's own store may be unreadable without an error, since a rebuild from Kafka is the remedy for that.
func (r Rebuild) carried(ctx context.Context, cube *config.Cube) (carried store.Carried, warnings []string, err error) {
	if r.ViewsFrom != nil {
		carried, err = store.CarriedIn(ctx, r.ViewsFrom, r.Progress.of("looking for the server's views"))
		return carried, nil, err
	}
	stopped, err := store.OpenExisting(cube.Data, orDiscard(r.Log))
	if err == nil {
		var unread error
		carried.Definitions, err = stopped.Definitions()
		if carried.Erased, unread = stopped.ErasedDigests(); unread != nil {
			carried.Erased = nil
		}
		err = errors.Join(err, unread, stopped.Close())
	}
	if err != nil && !errors.Is(err, store.ErrNoStore) {
		warnings = append(warnings, fmt.Sprintf("views that were added, replaced or dropped on a server may not carry over; "+
			"compare `graphcube view list`, and use `graphcube view add` for any that is missing. "+
			"Nor may erased keys; erase any again. The cause: %v", err))
	}
	return carried, warnings, nil
}

func (r Rebuild) saveCarried(draft *store.Draft, carried store.Carried) error {
	if len(carried.Definitions)+len(carried.Erased) == 0 {
		return nil
	}
	fresh, err := store.Open(draft.Dir(), orDiscard(r.Log))
	if err != nil {
		return err
	}
	return errors.Join(fresh.SaveDefinitions(carried.Definitions), fresh.SaveErasedDigests(carried.Erased), fresh.Close())
}
