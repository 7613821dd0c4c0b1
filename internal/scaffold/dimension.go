package scaffold

import (
	"slices"
	"strings"
)

// maxLevels keeps the hierarchies within what a cube file may list.
const maxLevels = 24

// field is a column under the name that the cube gives it.
type field struct {
	name string
	*column
}

type dimension struct {
	name string
	// keys holds the columns whose values are its members. The first is the key of table, if it has one.
	keys        []*column
	table       *table
	keyNames    []string
	key         field
	since       *column
	levels      []field
	hierarchies [][]string
	measures    []field
	unused      []*column
}

func (c *cube) addDimension(t *table) {
	name := t.stem
	subject := words(t.key.subject())
	if len(subject) > 0 && !plainKeys.hasLast(subject) && (!t.keyedByUse || len(name) == 0) {
		name = subject
	}
	d := &dimension{
		name: c.names.unique(typeName(name), "Node"), keys: []*column{t.key}, keyNames: t.keyNames(), since: t.since,
	}
	c.dimensions = append(c.dimensions, d)
	d.describe(t, t.key,
		slices.DeleteFunc(slices.Clone(t.columns), func(c *column) bool { return c == t.key || c == t.since }))
}

// describe makes levels and measures of the columns that a key determines.
func (d *dimension) describe(t *table, key *column, columns []*column) {
	names := scope{}
	d.table, d.key = t, field{names.unique(strings.Join(key.words, "_"), "id"), key}
	for _, c := range columns {
		name := strings.Join(c.words, "_")
		// Whole numbers that take few values are classes, such as 0 and 1.
		classes := c.whole && !measureWords.hasAny(c.words) &&
			(len(c.set) <= 2 || len(c.set) <= 50 && 10*len(c.set) <= c.filled)
		switch {
		case c.isMeasure() && !classes:
			d.measures = append(d.measures, field{names.unique(name, "value"), c})
		case c.list || c.prose || c.time || len(c.set) == 0 || len(d.levels) == maxLevels:
			d.unused = append(d.unused, c)
		default:
			d.levels = append(d.levels, field{names.unique(name, "level"), c})
		}
	}
	d.hierarchies = hierarchiesOf(d.levels)
}

// hierarchiesOf chains the levels that nest in the sample, the finest first. A level
// whose values never repeat nests in everything, which shows nothing, so it stands alone.
func hierarchiesOf(levels []field) (hierarchies [][]string) {
	sorted := slices.Clone(levels)
	slices.SortStableFunc(sorted, func(a, b field) int { return len(b.set) - len(a.set) })
	parents := make([]int, len(sorted))
	for i, level := range sorted {
		parents[i] = -1
		above := slices.IndexFunc(sorted[i+1:], func(other field) bool {
			return len(level.set) < level.filled && len(other.set) > 1 && level.determines(other.column)
		})
		if above >= 0 {
			parents[i] = i + 1 + above
		}
	}
	const maxChain = 128 / maxLevels
	listed := make([]bool, len(sorted))
	for first := range sorted {
		var chain []string
		for at := first; at >= 0; at = parents[at] {
			// A level that is already listed neither starts a chain nor lengthens a full one.
			if listed[at] && (chain == nil || len(chain) >= maxChain) {
				break
			}
			chain, listed[at] = append(chain, sorted[at].name), true
		}
		if chain != nil {
			hierarchies = append(hierarchies, chain)
		}
	}
	return hierarchies
}

// coarseLevel picks the level that makes the most readable view: the one with the fewest values above one.
func (d *dimension) coarseLevel() (best *field) {
	for i, level := range d.levels {
		if best == nil || len(best.set) == 1 || len(level.set) > 1 && len(level.set) < len(best.set) {
			best = &d.levels[i]
		}
	}
	return best
}

// dimensionOf finds the dimension whose members a column holds, or nil.
func (c *cube) dimensionOf(nodes *column) (best *dimension) {
	bestScore := 0.0
	for _, d := range c.dimensions {
		for _, keys := range d.keys {
			score := nodes.refersTo(keys, d.keyNames)
			if score > bestScore {
				best, bestScore = d, score
			}
		}
	}
	return best
}

// addBareDimension declares one for nodes that no table describes.
func (c *cube) addBareDimension(nodes *column) *dimension {
	name := words(nodes.subject())
	if len(name) > 1 && plainKeys.hasLast(name) {
		name = name[:len(name)-1]
	}
	if len(name) == 0 || plainKeys.hasLast(name) {
		name = []string{"node"}
	}
	d := &dimension{name: c.names.unique(typeName(name), "Node"), keyNames: name}
	c.dimensions = append(c.dimensions, d)
	return d
}
