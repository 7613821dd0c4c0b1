package ingest_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

func ExampleReadFile() {
	schema := &graphoid.Schema{Zone: time.UTC, Edges: []*graphoid.EdgeType{{
		Name: "Call",
		Roles: []graphoid.Role{
			{Name: "caller", Dimension: "Phone"},
			{Name: "callees", Dimension: "Phone", List: true},
		},
		Measures: []string{"duration"},
	}}}
	source := ingest.Source{Into: "Call", File: "testdata/calls.csv"}
	dict := graphoid.NewDictionary()

	err := ingest.ReadFile(context.Background(), source, schema, dict, 0, func(chunk *ingest.Chunk) error {
		callers := chunk.Edges.Columns[0]
		callees := chunk.Edges.Columns[1]
		for row := range chunk.Edges.Len {
			fmt.Println(dict.Text(callers.Set(row)[0]), "calls", len(callees.Set(row)))
		}
		for _, reject := range chunk.Rejects {
			fmt.Println("rejected", reject.Place)
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// Ann calls 2
	// Bob calls 1
	// rejected testdata/calls.csv:4
}

func ExampleStreamMessages() {
	table := strings.NewReader("caller,callees\nAnn,Bob;Cy\n")
	options := ingest.MessageOptions{KeyField: "caller", Lists: []string{"callees"}}

	err := ingest.StreamMessages(table, "calls", options, func(messages []ingest.Message, _ []graphoid.Reject) error {
		for _, message := range messages {
			fmt.Printf("%s: %s\n", message.Key, message.Value)
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: Ann: {"caller":"Ann","callees":["Bob","Cy"]}
}

func ExampleCheckTimeFormat() {
	fmt.Println(ingest.CheckTimeFormat("%d/%m/%Y %H:%M"))
	fmt.Println(ingest.CheckTimeFormat("%d/%M/%Y"))
	// Output:
	// <nil>
	// time format "%d/%M/%Y" has a day but no month; the month is %m, and the minute %M
}
