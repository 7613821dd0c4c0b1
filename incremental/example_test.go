package incremental_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/views"
)

var schema = &graphoid.Schema{
	Zone:       time.UTC,
	Dimensions: []*graphoid.Dimension{{Name: "Phone", Key: "id"}},
	Edges: []*graphoid.EdgeType{{
		Name:  "Call",
		Roles: []graphoid.Role{{Name: "caller", Dimension: "Phone", From: true}},
	}},
}

// callLog has one batch of calls for each epoch from 1 on, and never corrects any.
type callLog []*graphoid.Batch

func (l *callLog) Scan(_ context.Context, s incremental.Selection, yield func(*graphoid.Batch) error) error {
	if s.RevisedSince != 0 {
		return nil
	}
	for _, b := range (*l)[s.After:s.Through] {
		if err := yield(b); err != nil {
			return err
		}
	}
	return nil
}

// add logs one call for each caller, as the next epoch.
func (l *callLog) add(dict *graphoid.Dictionary, callers ...string) *graphoid.Batch {
	call := schema.Edge("Call")
	b := call.NewBatch()
	for _, caller := range callers {
		b.Columns[0].Symbols = append(b.Columns[0].Symbols, dict.Intern(caller))
		b.Columns[0].EndSet()
		for _, column := range []int{call.TimeColumn(), call.EndColumn()} {
			b.Columns[column].Instants = append(b.Columns[column].Instants, graphoid.NoTime)
		}
		b.Len++
	}
	*l = append(*l, b)
	return b
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleView() {
	ctx := context.Background()
	dict, members, calls := graphoid.NewDictionary(), incremental.NoMembers(schema), &callLog{}
	cube := incremental.NewCube(ctx, schema, dict, calls, 0, members)
	query, err := views.Catalog{Schema: schema}.Compile("Call | by caller | aggregate count()", nil)
	check(err)
	view := cube.NewView("callers", query)
	check(cube.Attach(ctx, view, graphoid.NoTime))
	_, err = view.Snapshot(ctx)
	check(err)

	for i, callers := range [][]string{{"ana", "ana"}, {"bo"}, {"ana"}} {
		added := []incremental.Edges{{Type: "Call", Batch: calls.add(dict, callers...)}}
		check(cube.Advance(incremental.Epoch{Number: uint64(i + 1), Members: members, Added: added}))
		changes, err := view.Changes(ctx)
		check(err)
		for row := range changes.Rows {
			fmt.Printf("epoch %d: %s\n", changes.Epoch, row.Cells)
		}
	}
	// Output:
	// epoch 1: ["ana" 2]
	// epoch 2: ["bo" 1]
	// epoch 3: ["ana" 3]
}

func ExampleCube() {
	ctx := context.Background()
	dict, calls := graphoid.NewDictionary(), &callLog{}
	calls.add(dict, "ana", "bo", "bo")
	cube := incremental.NewCube(ctx, schema, dict, calls, 1, incremental.NoMembers(schema))

	const text = "Call | by caller | aggregate calls = count() | top 1 by calls"
	result, readings, err := cube.Query(ctx, views.Catalog{Schema: schema}, text, incremental.QueryOptions{})
	check(err)
	for row := range result.Rows {
		fmt.Printf("%s\n", row.Cells)
	}
	fmt.Printf("read %d records of %s\n", readings[0].Rows, readings[0].Source)
	// Output:
	// ["bo" 2]
	// read 3 records of Call
}

func ExampleSourceOf() {
	fmt.Println(incremental.SourceOf("daily | rollup Time.month"))
	// Output: daily
}
