package naive

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"time"
)

// Data is what a cube's records come to once updates and deletes are settled.
type Data struct {
	// Rejected names each bad record, with its place and cause.
	Rejected []string

	cube    Cube
	edges   map[string][]fact
	members map[string]map[string][]version // by dimension and key, oldest first
}

// version is a member's state from some time on.
type version struct {
	since    *time.Time // nil without history
	ended    bool
	levels   map[string]string
	measures map[string]*big.Rat
}

// change is an accepted record of a keyed edge or of a member.
type change struct {
	source    int
	partition int
	timestamp time.Time
	edge      *fact    // nil deletes the edge
	version   *version // nil removes every version
}

type identity struct{ into, key string }

// Load settles the records of the sources, which are in the order of the cube file.
func Load(cube Cube, sources []Source) (*Data, error) {
	if cube.Zone == nil {
		cube.Zone = time.UTC
	}
	d := &Data{cube: cube, edges: map[string][]fact{}, members: map[string]map[string][]version{}}
	changes := map[identity][]change{}
	for i, source := range sources {
		if err := d.read(i, source, changes); err != nil {
			return nil, err
		}
	}
	byName := func(a, b identity) int { return cmp.Or(cmp.Compare(a.into, b.into), cmp.Compare(a.key, b.key)) }
	for _, id := range slices.SortedFunc(maps.Keys(changes), byName) {
		if _, isMember := cube.Dimension(id.into); isMember {
			if d.members[id.into] == nil {
				d.members[id.into] = map[string][]version{}
			}
			d.members[id.into][id.key] = settleVersions(changes[id])
		} else if edge := winner(changes[id]).edge; edge != nil {
			d.edges[id.into] = append(d.edges[id.into], *edge)
		}
	}
	return d, nil
}

func (d *Data) read(index int, source Source, changes map[identity][]change) error {
	dimension, isMember := d.cube.Dimension(source.Into)
	edgeType, isEdge := d.cube.EdgeType(source.Into)
	if !isMember && !isEdge {
		return fmt.Errorf("source %d: the cube has no %s", index+1, source.Into)
	}
	keyField := cmp.Or(dimension.Key, edgeType.Key)
	for n, record := range source.Records {
		f := readFields(source, record, keyField, d.cube.Zone)
		c := change{source: index, partition: record.Partition, timestamp: record.Timestamp}
		id := identity{into: source.Into}
		if keyField != "" {
			id.key = f.key(keyField)
		}
		switch {
		case isMember:
			c.version = readVersion(f, dimension)
		case !f.deletes:
			c.edge = d.readEdge(f, edgeType)
		case keyField == "":
			f.reject(errors.New("a delete of an edge type without key"))
		}
		switch {
		case f.fault != nil:
			d.Rejected = append(d.Rejected, fmt.Sprintf("source %d, record %d: %v", index+1, n+1, f.fault))
		case isMember && slices.Contains(d.cube.Erased[id.into], id.key), c.edge != nil && d.namesErased(*c.edge):
			// It never came.
		case keyField == "":
			d.edges[source.Into] = append(d.edges[source.Into], *c.edge)
		default:
			changes[id] = append(changes[id], c)
		}
	}
	return nil
}

func (d *Data) namesErased(edge fact) bool {
	for _, nodes := range edge.nodes {
		for _, n := range nodes {
			declared, _ := d.cube.Dimension(n.dimension)
			if slices.Contains(d.cube.Erased[n.dimension], n.levels[declared.Key]) {
				return true
			}
		}
	}
	return false
}

func readVersion(f *fields, dimension Dimension) *version {
	v := &version{since: f.instant(dimension.ValidFrom, !f.deletes), ended: f.deletes, levels: map[string]string{}}
	if f.deletes {
		if v.since == nil || f.record.Value == nil {
			return nil
		}
		return v
	}
	for _, level := range dimension.Levels() {
		v.levels[level] = f.level(level)
	}
	v.measures = f.measures(dimension.Measures)
	return v
}

func (d *Data) readEdge(f *fields, edgeType EdgeType) *fact {
	edge := &fact{
		edgeType: edgeType.Name,
		nodes:    map[string][]node{},
		measures: f.measures(edgeType.Measures),
		own:      f.instant(edgeType.Time, true),
		until:    f.instant(edgeType.ValidUntil, false),
		lasting:  edgeType.ValidUntil != "",
		oneSided: edgeType.OneSided(), toSide: edgeType.toSide(),
	}
	if edge.own != nil {
		edge.times = map[string]time.Time{rawTime: *edge.own}
	}
	for _, role := range edgeType.Roles {
		for _, key := range f.roleKeys(role) {
			edge.nodes[role.Name] = append(edge.nodes[role.Name], d.bottomNode(role.Dimension, key))
		}
	}
	if len(edge.nodes) == 0 {
		f.reject(errors.New("no node"))
	}
	for _, label := range edgeType.Labels {
		edge.nodes[label.Name] = []node{d.bottomNode(label.Dimension, f.level(label.Name))}
	}
	return edge
}

// bottomNode makes a member's node, or plain text if the dimension is "".
func (d *Data) bottomNode(dimension, key string) node {
	declared, _ := d.cube.Dimension(dimension)
	return node{dimension: dimension, levels: map[string]string{declared.Key: key}}
}

// winner lets the last change of each file or partition compete.
func winner(changes []change) change {
	last := map[[2]int]change{}
	for _, c := range changes {
		last[[2]int{c.source, c.partition}] = c
	}
	return slices.MaxFunc(slices.Collect(maps.Values(last)), func(a, b change) int {
		return cmp.Or(
			cmp.Compare(a.source, b.source),
			a.timestamp.Compare(b.timestamp),
			cmp.Compare(a.partition, b.partition),
		)
	})
}

// settleVersions holds one contest for each date. An undated delete takes part in all of them.
func settleVersions(changes []change) []version {
	var dates []*time.Time
	for _, c := range changes {
		if c.version != nil {
			dates = append(dates, c.version.since)
		}
	}
	slices.SortFunc(dates, compareDates)
	var versions []version
	for _, date := range slices.CompactFunc(dates, func(a, b *time.Time) bool { return compareDates(a, b) == 0 }) {
		rivals := filter(changes, func(c change) bool { return c.version == nil || compareDates(c.version.since, date) == 0 })
		if v := winner(rivals).version; v != nil {
			versions = append(versions, *v)
		}
	}
	return versions
}

func compareDates(a, b *time.Time) int {
	if a == nil || b == nil {
		return compareFlags(a != nil, b != nil)
	}
	return a.Compare(*b)
}

// versionAt gives the member's live version at that time, or its last if at is nil.
func (d *Data) versionAt(dimension, key string, at *time.Time) (version, bool) {
	current := version{ended: true}
	for _, v := range d.members[dimension][key] {
		if at == nil || compareDates(v.since, at) <= 0 {
			current = v
		}
	}
	return current, !current.ended
}
