package scan

import (
	"strings"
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
		if through, list := newSpread(path, slot); list != "" {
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
