package registry

import (
	"fmt"
	"maps"
	"slices"
)

// Fates appends to some lines what [Registry.Prune] and [Registry.Restore] would do with each view.
// It comes after [Registry.FindCheckpoints].
func (r *Registry) Fates(lines []string) ([]string, error) {
	checkpointed, err := r.env.Store.Checkpointed()
	if err != nil {
		return nil, err
	}
	stored := slices.Compact(slices.Sorted(maps.Values(checkpointed)))
	for _, v := range r.views {
		fate, err := r.fateOf(v, slices.Contains(stored, v.Name))
		if err != nil {
			return nil, err
		}
		kind := "view"
		if v.Pending {
			kind = "the successor of view"
		}
		lines = append(lines, fmt.Sprintf("%s %s %s", kind, v.Name, fate))
	}
	for _, name := range stored {
		if !slices.ContainsFunc(r.views, func(v *View) bool { return v.Name == name }) {
			lines = append(lines, fmt.Sprintf("view %s would be dropped, and its cells deleted", name))
		}
	}
	return lines, nil
}

func (r *Registry) fateOf(v *View, hadCells bool) (string, error) {
	if v.fault != nil {
		return "would fail, since it no longer fits the cube file: " + v.fault.Error(), nil
	}
	failure, err := r.standingFailure(v)
	edge, from, cut := r.config.Retention.FirstCut(v.Types)
	switch {
	case failure != "" || err != nil:
		return "would stay failed: " + failure.Error(), err
	case v.Restored():
		return "would keep its cells", nil
	case hadCells:
		return "would be rebuilt from the log", nil
	case cut:
		return fmt.Sprintf("would be built from the log, which holds %s only from %s on", edge, from), nil
	}
	return "would be built from the log", nil
}
