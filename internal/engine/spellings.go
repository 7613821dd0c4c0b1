package engine

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store"
)

var quotedText = regexp.MustCompile(`'((?:[^']|'')*)'`)

// loadSpellings comes once the views are defined, and before any text is read.
func (e *Engine) loadSpellings() error {
	var constants []string
	for _, v := range e.views {
		if v.fault != nil {
			continue
		}
		_, pages, err := e.store.Checkpoint(v.id)
		if err != nil {
			return err
		}
		if pages == nil {
			continue
		}
		for _, found := range quotedText.FindAllStringSubmatch(v.Query, -1) {
			constants = append(constants, strings.ReplaceAll(found[1], "''", "'"))
		}
	}
	e.store.LoadSpellings(constants)
	return nil
}

// noMembersAt returns the snapshots from which the members of an epoch are replayed.
func (e *Engine) noMembersAt(epoch uint64) incremental.Members {
	members := incremental.NoMembers(e.cube.Schema)
	for name, empty := range members {
		members[name] = empty.WithTwins(e.store.TwinsAt(epoch))
	}
	return members
}

// twinsJoin reports whether the spellings of a key become one member between two epochs.
func (e *Engine) twinsJoin(earlier, later uint64) bool {
	return len(e.store.TwinsAt(earlier)) != len(e.store.TwinsAt(later))
}

// joinTwins stores the empty epoch in which that happens, if it is the next.
func (e *Engine) joinTwins(members map[uint64]incremental.Members) error {
	if !e.twinsJoin(e.head.Epoch, e.head.Epoch+1) {
		return nil
	}
	commit := store.Commit{Closed: e.head.Closed, Cutoffs: e.head.Cutoffs, Horizons: e.head.Horizons}
	commit.KeyedRetention, commit.RejectCap = e.head.KeyedRetention, e.rejectCap()
	_, err := e.store.Commit(commit)
	if err != nil {
		return err
	}
	e.head = e.store.Head()
	latest, err := e.loadMembers([]uint64{e.head.Epoch})
	maps.Copy(members, latest)
	return err
}

// warnOfTwins names what the store goes on counting apart.
func (e *Engine) warnOfTwins() {
	warn := func(table spelling.Table, what string) {
		twins := table.Twins()
		if twins == nil {
			return
		}
		e.log.Warn("an earlier release stored "+what+" in several spellings, which count apart; "+
			"to merge them, read the sources again with `graphcube replay rebuild --kafka --into DIR`",
			"texts", len(twins), "first", fmt.Sprintf("%+q", twins[0]))
	}
	stored := e.store.Dictionary().Spellings
	warn(stored.Texts, "nodes, levels or labels")
	for _, edge := range slices.Sorted(maps.Keys(stored.EdgeKeys)) {
		warn(stored.EdgeKeys[edge], "keys of "+edge)
	}
}
