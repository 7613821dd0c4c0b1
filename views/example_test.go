package views_test

import (
	"fmt"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/views"
)

var calls = &graphoid.Schema{
	Zone:       time.UTC,
	Dimensions: []*graphoid.Dimension{{Name: "Phone", Key: "id", Hierarchies: [][]string{{"city", "country"}}}},
	Edges: []*graphoid.EdgeType{{
		Name:     "Call",
		Roles:    []graphoid.Role{{Name: "caller", Dimension: "Phone", From: true}, {Name: "callee", Dimension: "Phone"}},
		Time:     "start",
		Measures: []string{"duration"},
	}},
}

func ExampleCatalog_Compile() {
	catalog := views.Catalog{
		Schema: calls,
		Views:  map[string]string{"daily": "Call | by caller.city, Time.day | aggregate calls = count()"},
	}
	query, err := catalog.Compile("daily | rollup Time.month", nil)
	if err != nil {
		panic(err)
	}
	for _, column := range query.Columns {
		fmt.Println(column.Name)
	}
	fmt.Println("reads", query.Reads())
	// Output:
	// caller
	// month
	// calls
	// reads [Call Phone]
}

func ExampleCatalog_Candidates() {
	candidates := views.Catalog{Schema: calls}.Candidates([]string{
		"Call | dice caller.city = 'Salta' | aggregate count()",
		"Call | by Time.day | aggregate sum(duration)",
	})
	for _, view := range candidates {
		fmt.Println(view)
	}
	// Output:
	// Call | by caller.city | aggregate count()
	// Call | by Time.day | aggregate count(), sum(duration)
	// Call | by Time.day, caller.city | aggregate count(), sum(duration)
}

func ExampleError() {
	_, err := views.Catalog{Schema: calls}.Compile("Call | by Phone.citty", nil)
	fmt.Println(err)
	// Output:
	// Phone has no level "citty"; did you mean "city"?
	//   Call | by Phone.citty
	//                   ^^^^^
}
