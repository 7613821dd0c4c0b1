package sinks_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks"
)

var columns = []graphoid.Column{{Name: "city", Key: true}, {Name: "calls"}}

func row(city, calls string, copies int64) graphoid.Row {
	return graphoid.Row{Cells: []json.RawMessage{json.RawMessage(city), json.RawMessage(calls)}, Copies: copies}
}

func ExampleWriteRows() {
	rows := []graphoid.Row{row(`"La Plata"`, "12", 1), row(`"Salta"`, "7", 1)}
	result := &graphoid.Result{Columns: columns, Rows: slices.Values(rows)}
	if err := sinks.WriteRows(os.Stdout, sinks.FormatTable, result); err != nil {
		fmt.Println(err)
	}
	// Output:
	// city      calls
	// --------  -----
	// La Plata     12
	// Salta         7
}

// A replica shows a change only once its progress mark has come. The events are those that Watch yields.
func ExampleReplica() {
	var replica sinks.Replica
	for _, event := range []sinks.Event{
		{Op: sinks.OpUpsert, Columns: columns, Row: row(`"Salta"`, "7", 1)},
		{Op: sinks.OpProgress, Columns: columns, Epoch: 4},
		{Op: sinks.OpUpsert, Columns: columns, Row: row(`"Salta"`, "8", 1)},
	} {
		replica.Apply(event)
	}
	fmt.Println("epoch", replica.Result().Epoch)
	if err := sinks.WriteRows(os.Stdout, sinks.FormatJSON, replica.Result()); err != nil {
		fmt.Println(err)
	}
	// Output:
	// epoch 4
	// {"city":"Salta","calls":7}
}

func ExampleEventWriter() {
	writer, err := sinks.NewEventWriter(os.Stdout, sinks.FormatJSON)
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, event := range []sinks.Event{
		{Op: sinks.OpDelete, Columns: columns, Row: row(`"Salta"`, "null", 0)},
		{Op: sinks.OpProgress, Columns: columns, Epoch: 5},
	} {
		if err := writer.Write(event); err != nil {
			fmt.Println(err)
		}
	}
	// Output:
	// {"op":"delete","key":{"city":"Salta"}}
	// {"op":"progress","epoch":5}
}
