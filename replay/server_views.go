package replay

import (
	"context"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/store"
)

// serverViews finds the views that were added, replaced or dropped on a server, which Kafka knows nothing of.
// The cube's own store may be unreadable without an error, since a rebuild from Kafka is the remedy for that.
func (r Rebuild) serverViews(
	ctx context.Context, cube *config.Cube,
) (_ []store.Definition, warnings []string, _ error) {
	if r.ViewsFrom != nil {
		definitions, err := store.DefinitionsIn(ctx, r.ViewsFrom, r.Progress.of("looking for the server's views"))
		return definitions, nil, err
	}
	var definitions []store.Definition
	stopped, err := store.OpenExisting(cube.Data, orDiscard(r.Log))
	if err == nil {
		definitions, err = stopped.Definitions()
		err = errors.Join(err, stopped.Close())
	}
	if err != nil && !errors.Is(err, store.ErrNoStore) {
		warnings = append(warnings, fmt.Sprintf("views that were added, replaced or dropped on a server may not carry over; "+
			"compare `graphcube view list`, and use `graphcube view add` for any that is missing. The cause: %v", err))
	}
	return definitions, warnings, nil
}

func (r Rebuild) saveServerViews(draft *store.Draft, definitions []store.Definition) error {
	if len(definitions) == 0 {
		return nil
	}
	fresh, err := store.Open(draft.Dir(), orDiscard(r.Log))
	if err != nil {
		return err
	}
	return errors.Join(fresh.SaveDefinitions(definitions), fresh.Close())
}
