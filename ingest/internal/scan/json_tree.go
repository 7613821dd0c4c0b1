package scan

import (
	"strings"

	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// Tree leads from the keys of a JSON object to the slots of a row.
type Tree struct {
	// slot is where the value here belongs, or -1.
	slot     int
	branches []fieldBranch
	// spreads are the paths that lead through a list here.
	spreads []spread
}

type fieldBranch struct {
	key  string
	tree *Tree
}

// NewTree gives each path the slot of its index. Any dot of a path may lead
// into an object or be part of a key, so every prefix links to each longer one.
func NewTree(paths []string) *Tree {
	root := &Tree{slot: -1}
	trees := map[string]*Tree{}
	reach := func(path string) *Tree {
		parts := strings.Split(path, ".")
		above := []*Tree{root}
		for end := 1; end <= len(parts); end++ {
			prefix := strings.Join(parts[:end], ".")
			if trees[prefix] == nil {
				trees[prefix] = &Tree{slot: -1}
				for start, parent := range above {
					parent.branches = append(parent.branches, fieldBranch{strings.Join(parts[start:end], "."), trees[prefix]})
				}
			}
			above = append(above, trees[prefix])
		}
		return trees[path]
	}
	for slot, path := range paths {
		reach(path).slot = slot
		through, list := newSpread(path, slot)
		if list != "" {
			tree := reach(list)
			tree.spreads = append(tree.spreads, through)
		}
	}
	return root
}

func (t *Tree) find(key []byte) *Tree {
	for i := range t.branches {
		if t.branches[i].key == string(key) {
			return t.branches[i].tree
		}
	}
	return nil
}

// LeadIntoDecoded lets each path that leads into a field also lead into what its text stands for.
func (t *Tree) LeadIntoDecoded() {
	for _, through := range t.spreads {
		if through.inner != nil {
			through.inner.LeadIntoDecoded()
		}
	}
	for _, branch := range t.branches {
		leadsOn := branch.tree.branches != nil || branch.tree.spreads != nil
		if !leadsOn || strings.HasSuffix(branch.key, transcode.DecodedSuffix) {
			continue
		}
		branch.tree.LeadIntoDecoded()
		key := branch.key + transcode.DecodedSuffix
		decoded := t.find([]byte(key))
		if decoded == nil {
			decoded = &Tree{slot: -1}
			t.branches = append(t.branches, fieldBranch{key, decoded})
		}
		decoded.branches = branch.tree.branches
		decoded.spreads = branch.tree.spreads
	}
}
