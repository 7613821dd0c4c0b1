package erasure

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Search finds the stored records that name an erased key. It can be extended as the log grows.
type Search struct {
	eraser *Eraser
	erased spelling.ErasedSet
	// symbols rise, and spell the erased keys of any dimension.
	symbols []graphoid.Symbol
	// through is the last epoch that was searched.
	through uint64

	// rows are those that name a key, by source and segment.
	rows map[*recordlog.Source]map[codec.Location]recordlog.Void
	// versions holds, for each edge type, what the origins have sent under the keys of such rows.
	versions map[string]map[string]*versions
	// standing holds the members whose last record in an origin is not an undated delete.
	standing map[memberOrigin]bool

	// Found holds the keys that some record names, by dimension and in their canonical spelling.
	Found map[string]map[string]bool
	// MemberRecords and EdgeRecords count those records, replaced ones included.
	MemberRecords, EdgeRecords int64
}

type origin struct {
	source    *recordlog.Source
	partition int32
}

type memberOrigin struct {
	origin
	key graphoid.Symbol
}

// SearchErased starts a search. No record that names an erased key may get a new symbol for it from here on.
func (e *Eraser) SearchErased() *Search {
	x := &Search{
		eraser: e, erased: e.dict.Spellings.Erased.Now(),
		rows:     map[*recordlog.Source]map[codec.Location]recordlog.Void{},
		versions: map[string]map[string]*versions{},
		standing: map[memberOrigin]bool{},
		Found:    map[string]map[string]bool{},
	}
	var text []byte
	for symbol := range graphoid.Symbol(e.dict.Table.Limit()) {
		text = append(text[:0], e.dict.Text(symbol)...)
		if x.erased.HasAnywhere(text) {
			x.symbols = append(x.symbols, symbol)
		}
	}
	return x
}

// names goes by the text too, since a symbol may stand for another one by now.
func (x *Search) names(dimension string, symbol graphoid.Symbol) bool {
	if _, among := slices.BinarySearch(x.symbols, symbol); !among {
		return false
	}
	text := []byte(x.eraser.dict.Text(symbol))
	if !x.erased[dimension].Has(text) {
		return false
	}
	if x.Found[dimension] == nil {
		x.Found[dimension] = map[string]bool{}
	}
	x.Found[dimension][string(spelling.Canonical(text))] = true
	return true
}

// Extend searches the epochs up to one.
func (x *Search) Extend(ctx context.Context, through uint64) error {
	if x.symbols == nil || through <= x.through {
		return nil
	}
	if err := x.findEdges(ctx, through); err != nil {
		return err
	}
	if err := x.findVersions(ctx, through); err != nil {
		return err
	}
	if err := x.findMembers(ctx, through); err != nil {
		return err
	}
	x.through = through
	return nil
}

func (x *Search) findEdges(ctx context.Context, through uint64) error {
	for _, s := range x.eraser.log.Sources() {
		columns := x.columnsOf(s.Edge)
		if columns == nil || x.symbols == nil {
			continue
		}
		if x.rows[s] == nil {
			x.rows[s] = map[codec.Location]recordlog.Void{}
		}
		reader := s.NewReader()
		err := s.EachMentioning(ctx, recordlog.Epochs(x.through, through), x.symbols, func(segment recordlog.Segment) error {
			if err := reader.Read(segment); err != nil {
				return err
			}
			if rows := x.rowsIn(reader.Batch, columns); rows != nil {
				x.rows[s][segment.At] = recordlog.Void{Rows: rows, Of: segment.Rows}
				x.EdgeRecords += int64(len(rows))
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// columnsOf gives the dimension of each column that can hold an erased key.
func (x *Search) columnsOf(edge *graphoid.EdgeType) (columns map[int]string) {
	note := func(column int, dimension string) {
		if x.erased[dimension] == nil {
			return
		}
		if columns == nil {
			columns = map[int]string{}
		}
		columns[column] = dimension
	}
	if edge == nil {
		return nil
	}
	for i, role := range edge.Roles {
		note(i, role.Dimension)
	}
	for i, label := range edge.Labels {
		note(edge.LabelColumn(i), label.Dimension)
	}
	return columns
}

func (x *Search) rowsIn(b *graphoid.Batch, columns map[int]string) (rows []int32) {
	for column, dimension := range columns {
		sets, row := &b.Columns[column], 0
		for at, symbol := range sets.Symbols {
			if !x.names(dimension, symbol) {
				continue
			}
			for int(sets.Offsets[row+1]) <= at {
				row++
			}
			rows = append(rows, int32(row))
		}
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

func (x *Search) findMembers(ctx context.Context, through uint64) error {
	for rank, s := range x.eraser.log.Sources() {
		if x.erased[s.Into] == nil || s.Edge != nil {
			continue
		}
		err := x.eraser.log.Members(rank, x.through, through, func(run graphoid.MemberRun) error {
			for _, record := range run.Records {
				if !x.names(s.Into, record.Key) {
					continue
				}
				member := memberOrigin{origin{s, run.Origin.Partition}, record.Key}
				if record.Deleted && record.From == graphoid.NoTime {
					delete(x.standing, member)
					continue
				}
				x.standing[member] = true
				x.MemberRecords++
			}
			return context.Cause(ctx)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// void has the rows of edges without a key stop counting at an epoch.
func (x *Search) void(epoch uint64) {
	for s, segments := range x.rows {
		if s.Edge.Key == "" {
			s.Void(epoch, segments)
		}
	}
}
