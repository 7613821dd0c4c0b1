package graphoid

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
)

// Lineage climbs nodes that stand above the key, and so have no record of their own.
type Lineage struct {
	// parents is for nodes of several levels.
	parents map[string]Symbol
	// pages is for nodes of one level. It holds their parents plus 1.
	pages []*[memberPageSize]Symbol
	// Nests is set when every member gets from the lineage what its own record says.
	Nests bool
	// Clash is the first node with two known parents, or nil.
	Clash *Clash
}

// Clash shows that a hierarchy does not nest.
type Clash struct {
	Child   []Symbol
	Parents [2]Symbol
}

// Parent returns the one parent of a node's members: [Mixed] if they differ, [Unknown] if there are none.
func (l *Lineage) Parent(node []Symbol) Symbol {
	if parent, fixed := fixedParent(node); fixed {
		return parent
	}
	parent, _ := l.find(node)
	return parent
}

func (l *Lineage) find(node []Symbol) (parent Symbol, seen bool) {
	if len(node) > 1 {
		var buffer [16]byte
		parent, seen = l.parents[string(appendSymbols(buffer[:0], node))]
		return parent, seen
	}
	at, slot := int(node[0]/memberPageSize), node[0]%memberPageSize
	if at >= len(l.pages) || l.pages[at] == nil || l.pages[at][slot] == 0 {
		return Unknown, false
	}
	return l.pages[at][slot] - 1, true
}

func (l *Lineage) set(node []Symbol, parent Symbol) {
	if len(node) > 1 {
		l.parents[string(appendSymbols(nil, node))] = parent
		return
	}
	at := int(node[0] / memberPageSize)
	for len(l.pages) <= at {
		l.pages = append(l.pages, nil)
	}
	if l.pages[at] == nil {
		l.pages[at] = &[memberPageSize]Symbol{}
	}
	l.pages[at][node[0]%memberPageSize] = parent + 1
}

// fixedParent covers the nodes that say nothing about their members.
func fixedParent(node []Symbol) (parent Symbol, fixed bool) {
	if slices.Contains(node, Mixed) {
		return Mixed, true
	}
	return Unknown, slices.Max(node) == Unknown
}

func appendSymbols(text []byte, symbols []Symbol) []byte {
	for _, symbol := range symbols {
		text = binary.LittleEndian.AppendUint32(text, uint32(symbol))
	}
	return text
}

type lineageCache struct {
	mu    sync.Mutex
	known map[string]*Lineage
}

const maxCachedLineages = 64

// Lineage returns the way from one or more levels above the key to another, through
// the versions that hold at a moment. [NoTime] takes every version at once.
func (m *Members) Lineage(from []int, to int, at Instant) *Lineage {
	m.lineages.mu.Lock()
	defer m.lineages.mu.Unlock()
	name := fmt.Sprint(from, to, at)
	if lineage := m.lineages.known[name]; lineage != nil {
		return lineage
	}
	lineage := &Lineage{parents: map[string]Symbol{}, Nests: true}
	node := make([]Symbol, len(from))
	var buffer versionBuffer
	for key := range m.listed() {
		buffer.reset()
		versions := m.versionsIn(&buffer, key)
		current := versionAt(versions, at)
		for i := range versions {
			version := &versions[i]
			if version == current || at == NoTime && !version.Deleted {
				for place, level := range from {
					node[place] = version.Level(level)
				}
				lineage.add(node, version.Level(to))
			}
		}
	}
	if m.lineages.known == nil || len(m.lineages.known) >= maxCachedLineages {
		m.lineages.known = map[string]*Lineage{}
	}
	m.lineages.known[name] = lineage
	return lineage
}

func (l *Lineage) add(node []Symbol, parent Symbol) {
	if want, fixed := fixedParent(node); fixed {
		l.Nests = l.Nests && parent == want
		return
	}
	known, seen := l.find(node)
	switch {
	case !seen:
		l.set(node, parent)
	case known != parent:
		if l.Clash == nil && known > Mixed && parent > Mixed {
			l.Clash = &Clash{slices.Clone(node), [2]Symbol{known, parent}}
		}
		l.set(node, Mixed)
		l.Nests = false
	}
}
