package catalog

import (
	"cmp"
	"slices"
)

// Source is a source as the cube file declares it now.
type Source struct {
	Into, Name string
	// Content is a file's digest, and empty for a topic. A file that is gone has Gone set instead.
	Content string
	Gone    bool
	// Fields maps declared names to the fields that they are read from, where those differ.
	Fields     map[string]string
	Columns    []string
	TimeFormat string
	// Settings holds, by name, any further settings that shape the records. One that is not set is left out.
	Settings map[string]string
}

func (s Source) isFile() bool { return s.Content != "" || s.Gone }

func (s Source) field(name string) string { return cmp.Or(s.Fields[name], name) }

// Catalog lists every source that the store has records of, also those that the cube file has since dropped.
type Catalog struct {
	NextID  uint32   `json:"next_id"`
	Sources []Stored `json:"sources"`
	// Lineups says, for each type, which sources the cube file last listed.
	Lineups map[string]lineup `json:"lineups"`
	// OldestEpoch is the earliest that can still be read as it stood.
	OldestEpoch uint64 `json:"oldest_epoch,omitempty"`
	// Stages has an entry for each start at which a source's columns changed, with how they stood before.
	Stages []stage `json:"stages,omitempty"`
	// AsWritten is nil in a store that has only known releases which take texts as written.
	AsWritten *AsWritten `json:"as_written,omitempty"`
}

type lineup struct {
	Sources []uint32 `json:"sources"`
	// Generation rises when the sources change in a way that views cannot follow as a correction.
	Generation int `json:"generation"`
}

// AsWritten marks how far a store's texts were taken as written. All that came later is canonical.
type AsWritten struct {
	Symbols int    `json:"symbols"`
	Epoch   uint64 `json:"epoch"`
}

// Stored is a source that the store has records of.
type Stored struct {
	ID      uint32 `json:"id"`
	Into    string `json:"into"`
	Name    string `json:"name"`
	Content string `json:"content,omitempty"`
	// Reading holds the settings that shaped the stored records, and so cannot change.
	Reading reading `json:"reading"`
	// Layouts says which columns the segments have, from each epoch on.
	Layouts []layout `json:"layouts,omitempty"`
	// Earlier lists what a file of members held before, oldest first. Views that are
	// checkpointed from then need it, to take the new content as a correction.
	Earlier []earlierContent `json:"earlier,omitempty"`
	// Kept lists the only fields that all its members' records still have. It is nil while every field is stored.
	Kept []string `json:"kept,omitempty"`
}

type earlierContent struct {
	ID        uint32 `json:"id"`
	LastEpoch uint64 `json:"last_epoch"`
}

// IDAt is the number that the source's records had at an epoch.
func (stored Stored) IDAt(epoch uint64) uint32 {
	for _, earlier := range stored.Earlier {
		if epoch <= earlier.LastEpoch {
			return earlier.ID
		}
	}
	return stored.ID
}

func (stored Stored) owns(id uint32) bool {
	return stored.ID == id ||
		slices.ContainsFunc(stored.Earlier, func(earlier earlierContent) bool { return earlier.ID == id })
}

// find returns the index of a declared source among the stored ones, or -1.
func (c *Catalog) find(d Source) int {
	return slices.IndexFunc(c.Sources, func(s Stored) bool {
		return s.Into == d.Into && s.Name == d.Name && (s.Content != "") == d.isFile()
	})
}

// DropEarlier lets go of what files of members held before an epoch.
func (c *Catalog) DropEarlier(neededEpoch uint64) {
	for i := range c.Sources {
		stored := &c.Sources[i]
		for len(stored.Earlier) > 0 && stored.Earlier[0].LastEpoch < neededEpoch {
			c.OldestEpoch = max(c.OldestEpoch, stored.Earlier[0].LastEpoch+1)
			stored.Earlier = stored.Earlier[1:]
		}
	}
}

// UnusedIDs lists the IDs that no source has any longer. Their records can be deleted.
func (c *Catalog) UnusedIDs() (unused []uint32) {
	for id := range c.NextID {
		if !slices.ContainsFunc(c.Sources, func(stored Stored) bool { return stored.owns(id) }) {
			unused = append(unused, id)
		}
	}
	return unused
}
