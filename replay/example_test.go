package replay_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/graphcube/graphcube/replay"
	"github.com/graphcube/graphcube/sinks"
)

const exampleCube = `
dimensions: {Phone: {}}
edges:
  Call: {from: {caller: Phone}, to: {callee: Phone}, measures: [duration]}
sources: [{into: Call, file: calls.csv}]
views:
  callers: Call | by caller | aggregate sum(duration)
`

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// This builds a data directory from a cube's sources, asks its log a question, and verifies its views.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	cubeFile, dataDir := filepath.Join(dir, "cube.yaml"), filepath.Join(dir, "rebuilt")
	check(os.WriteFile(cubeFile, []byte(exampleCube), 0o600))
	calls := "caller,callee,duration\nana,bo,30\nana,cy,12\nbo,ana,5\n"
	check(os.WriteFile(filepath.Join(dir, "calls.csv"), []byte(calls), 0o600))
	_, err = replay.Rebuild{CubeFile: cubeFile, Into: dataDir}.FromKafka(ctx, replay.Bounds{})
	check(err)

	store, err := replay.Open(cubeFile, dataDir, nil)
	check(err)
	defer func() { check(store.Close()) }()
	result, err := store.Show(ctx, "callers", nil, nil)
	check(err)
	check(sinks.WriteRows(os.Stdout, sinks.FormatJSON, result))

	verdicts, err := store.Verify(ctx, nil, nil, func(string, replay.Difference) error { return nil })
	check(err)
	for _, verdict := range verdicts {
		fmt.Printf("%s: %d of %d rows differ\n", verdict.View, verdict.Differing, verdict.Rows)
	}
	// Output:
	// {"caller":"ana","sum_duration":42}
	// {"caller":"bo","sum_duration":5}
	// callers: 0 of 2 rows differ
}
