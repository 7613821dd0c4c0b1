package file

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
	"github.com/graphcube/graphcube/internal/spelling"
)

// maxGroupBytes bounds the memory for gathering rows: an entry for each hyperedge, and the rows of those that are not
// yet whole.
var maxGroupBytes = 1 << 30

// groupEntryBytes is about what Go spends on an entry or a node, beside its text.
const groupEntryBytes = 48

// grouper makes one record of the rows that share an id, wherever they are. A first pass counts each id's rows,
// so the second holds a hyperedge only from its first row to its last, and gives it there.
type grouper struct {
	rows    *request
	id      int
	scanner *scan.Scanner
	counts  map[string]groupCount
	open    map[string]*rowGroup
	bytes   int
	// selfListed is set if every hyperedge has a row that lists the node that it comes from. Such a row only marks who
	// began it.
	selfListed bool
}

type groupCount struct {
	rows       int32
	selfListed bool
}

type rowGroup struct {
	name        string
	line, bytes int
	// values holds, for each slot, the JSON of its nodes or of its distinct values.
	values [][]string
	fault  error
}

// eachPart is eachFile, except that with GroupBy the files are given as one, whose records are the hyperedges.
func (r *request) eachPart(ctx context.Context, use func(*recordFile) error) error {
	if r.GroupBy == "" {
		return r.eachFile(use)
	}
	rows := *r
	id := rows.require(r.GroupBy)
	g := &grouper{rows: &rows, id: id, counts: map[string]groupCount{}, open: map[string]*rowGroup{}}
	g.scanner = scan.NewScanner(len(rows.paths))
	if err := rows.eachFile(func(f *recordFile) error { return g.count(ctx, f) }); err != nil {
		return err
	}
	g.selfListed = true
	for _, count := range g.counts {
		g.selfListed = g.selfListed && count.selfListed
	}
	edges := *r
	edges.GroupBy = ""
	return rows.eachFile(func(f *recordFile) error {
		cutter := &groupCutter{grouper: g, from: f}
		cutter.out = &recordFile{request: &edges, name: f.name, cutter: cutter, warnings: f.warnings}
		cutter.out.failure = func() error { return cmp.Or(f.failure(), g.overflow()) }
		return use(cutter.out)
	})
}

func (g *grouper) overflow() error {
	if g.bytes <= maxGroupBytes {
		return nil
	}
	return fmt.Errorf("gathering its rows by %q takes over %d MiB, which is the limit; "+
		"sort them by it, or split them among several sources",
		g.rows.GroupBy, maxGroupBytes>>20)
}

// scan reads a row, and returns its id.
func (g *grouper) scan(f *recordFile) ([]byte, error) {
	if err := f.scan(g.scanner); err != nil {
		return nil, err
	}
	id := &g.scanner.Values[g.id]
	if !id.Single() || id.Blank() {
		return nil, fmt.Errorf("field %q holds no id to group by; give every row a single value there", g.rows.GroupBy)
	}
	return spelling.Canonical(id.Text), nil
}

func (g *grouper) count(ctx context.Context, f *recordFile) error {
	if err := f.checkColumns(); err != nil {
		return err
	}
	for ctx.Err() == nil && f.next() {
		id, err := g.scan(f)
		if err != nil {
			continue
		}
		count := g.counts[string(id)]
		count.rows++
		if count.rows == 1 {
			g.bytes += len(id) + groupEntryBytes
		}
		for _, list := range g.rows.lists {
			count.selfListed = count.selfListed || slices.ContainsFunc(g.scanner.Nodes(list, true), g.isOrigin)
		}
		g.counts[string(id)] = count
		if err := g.overflow(); err != nil {
			return fileError(f.name, err)
		}
	}
	return cmp.Or(ctx.Err(), f.err())
}

func (g *grouper) isOrigin(node scan.Value) bool {
	isNode := func(slot int) bool { return spelling.Equal(g.scanner.Values[slot].Text, node.Text) }
	return !node.Blank() && slices.ContainsFunc(g.rows.origins, isNode)
}

// groupCutter gives the hyperedges that end in one file, and its bad rows.
type groupCutter struct {
	*grouper
	from, out *recordFile
}

func (c *groupCutter) Next(record *tabular.Record) bool {
	for c.overflow() == nil && c.from.next() {
		id, err := c.scan(c.from)
		if err != nil {
			c.out.name = c.from.name
			*record = tabular.Record{Bytes: c.from.record.Bytes, Line: c.from.record.Line, Fault: lostRow{err}}
			return true
		}
		key := string(id)
		group := c.open[key]
		count := c.counts[key]
		if group == nil {
			group = &rowGroup{name: c.from.name, line: c.from.record.Line, values: make([][]string, len(c.rows.paths))}
			c.open[key] = group
		}
		c.add(group)
		count.rows--
		if count.rows > 0 {
			c.counts[key] = count
			continue
		}
		delete(c.open, key)
		c.bytes -= group.bytes
		c.out.name = group.name
		*record = tabular.Record{Bytes: c.appendGroup(nil, group), Line: group.line, Fault: group.fault}
		return true
	}
	return false
}

// lostRow is the fault of a row that is left out of its hyperedge. It cannot be retried alone, since the
// hyperedge would then count twice.
type lostRow struct{ error }

func isLostRow(err error) bool { return errors.As(err, new(lostRow)) }

func (c *groupCutter) add(group *rowGroup) {
	keep := func(slot int, json string) {
		group.values[slot] = append(group.values[slot], json)
		group.bytes += len(json) + groupEntryBytes
		c.bytes += len(json) + groupEntryBytes
	}
	for slot := range c.scanner.Values {
		v := &c.scanner.Values[slot]
		held := group.values[slot]
		if v.Kind != scan.Absent && held == nil {
			group.values[slot] = []string{}
		}
		if slices.Contains(c.rows.lists, slot) {
			for _, node := range c.scanner.Nodes(slot, true) {
				onlyMarksOrigin := c.selfListed && c.isOrigin(node)
				if !node.Blank() && !onlyMarksOrigin {
					keep(slot, string(scan.AppendJSONValue(nil, &node)))
				}
			}
			continue
		}
		json := string(scan.AppendJSONValue(nil, v))
		agrees := func(other string) bool { return other == json || sameText(other, json) }
		if v.Blank() || slices.ContainsFunc(held[:min(len(held), 8)], agrees) {
			continue
		}
		keep(slot, json)
		if len(held) > 0 && group.fault == nil {
			group.fault = fmt.Errorf(
				"the rows whose %q is %s disagree on %q, which is %s at %s and was %.60s; "+
					"make them agree, or leave all but one blank",
				c.rows.GroupBy,
				scan.Quoted(c.scanner.Values[c.id].Text),
				c.rows.paths[slot],
				scan.Quoted(v.Text),
				c.from.place(),
				held[0],
			)
		}
	}
}

// sameText reports whether two values, as [scan.AppendJSONValue] writes them, are spellings of one text.
func sameText(a, b string) bool {
	return a[0] == '"' && b[0] == '"' && spelling.Equal([]byte(a[1:len(a)-1]), []byte(b[1:len(b)-1]))
}

// appendGroup writes values that disagree as a list, so that the bad record keeps them all.
func (c *groupCutter) appendGroup(json []byte, group *rowGroup) []byte {
	json = append(json, '{')
	for slot, values := range group.values {
		if values == nil {
			continue
		}
		json = append(transcode.AppendText(json, c.rows.paths[slot]), ':')
		switch {
		case len(values) > 1 || slices.Contains(c.rows.lists, slot):
			json = append(json, '[')
			for _, text := range values {
				json = append(append(json, text...), ',')
			}
			json = transcode.Close(json, ']')
		case len(values) == 1:
			json = append(json, values[0]...)
		default:
			json = append(json, "null"...)
		}
		json = append(json, ',')
	}
	return transcode.Close(json, '}')
}
