package graphoid_test

import (
	"fmt"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

func ExampleNumber() {
	tenth := graphoid.Decimal(1, 1)
	sum := tenth.Add(graphoid.Decimal(2, 1))
	fmt.Println(sum, sum.Sub(tenth))
	// Output: 0.3 0.2
}

func ExampleTimeLevel_Climb() {
	moment, err := graphoid.ParseInstant([]byte("2024-03-15T10:30:00Z"), time.UTC)
	if err != nil {
		panic(err)
	}
	for _, level := range []graphoid.TimeLevel{graphoid.Day, graphoid.Month} {
		times := []graphoid.Instant{moment}
		graphoid.ExactTime.Climb(times, times, level, time.UTC)
		fmt.Printf("%v: %s\n", level, level.AppendValue(nil, times[0], time.UTC))
	}
	// Output:
	// day: 2024-03-15
	// month: 2024-03
}

func ExampleMembers_With() {
	phone := &graphoid.Dimension{Name: "Phone", Key: "id", Hierarchies: [][]string{{"city"}}}
	symbols := graphoid.NewDictionary()
	key := symbols.Intern("101")
	livesIn := func(city string) graphoid.MemberRun {
		version := graphoid.Version{From: graphoid.NoTime, Levels: []graphoid.Symbol{symbols.Intern(city)}}
		return graphoid.MemberRun{Records: []graphoid.MemberRecord{{Key: key, Version: version}}}
	}
	before := graphoid.NewMembers(phone).With(livesIn("Salta"))
	after := before.With(livesIn("Jujuy"))

	// A snapshot never changes.
	for _, members := range []*graphoid.Members{before, after} {
		fmt.Println(symbols.Text(members.At(key, graphoid.Forever).Level(1)))
	}
	// Output:
	// Salta
	// Jujuy
}
