package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/workload"
	"github.com/graphcube/graphcube/sinks"
)

// The size of the paper's data set D2.
const (
	paperCalls     = 227_709
	paperReceivers = 528_408
	paperPhones    = 4_689
	paperUsers     = 3_000
)

type paperCommand struct {
	DuckDB string `name:"duckdb" default:"duckdb" help:"The DuckDB command, as from pip install duckdb-cli."`
	Runs   int    `default:"7" help:"How many times to run each query. The median counts."`
}

// paperQuery is the average duration of the calls among each n members of a level.
type paperQuery struct {
	level string
	n     int
}

func (q paperQuery) String() string {
	return fmt.Sprintf("Call | by Phone.%s | subsets %d | aggregate avg(duration)", q.level, q.n)
}

func paperQueries() (queries []paperQuery) {
	for _, level := range []string{"id", "customer", "operator"} {
		for n := 2; n <= 4; n++ {
			queries = append(queries, paperQuery{level, n})
		}
	}
	return queries
}

// writePaperData draws 1 to 4 receivers for each call, and trims just enough calls to reach the paper's total.
func writePaperData(dir string) (*config.Cube, error) {
	options := workload.Standard()
	options.Phones, options.Customers, options.Cities = paperPhones, paperUsers, 140
	generator, err := workload.New(options)
	if err != nil {
		return nil, err
	}
	var call workload.Call
	surplus := -paperReceivers
	for id := range int64(paperCalls) {
		generator.Fill(&call, id)
		surplus += len(call.Callees)
	}
	err = writeFiles(dir, generator.Phones(), paperCalls, func(call *workload.Call, id int64) {
		generator.Fill(call, id)
		if surplus > 0 && len(call.Callees) > 1 {
			call.Callees, surplus = call.Callees[:len(call.Callees)-1], surplus-1
		}
	})
	if err != nil {
		return nil, err
	}
	if surplus != 0 {
		return nil, fmt.Errorf("the calls have %d receivers too many", surplus)
	}
	return config.Parse([]byte(workload.Cube(overFiles, false)), filepath.Join(dir, "cube.yaml"))
}

func (cmd paperCommand) Run(ctx context.Context) error {
	return inTempDir(func(dir string) error {
		cube, err := writePaperData(dir)
		if err != nil {
			return err
		}
		var statements []string
		for _, query := range paperQueries() {
			statements = append(statements, query.sql())
		}
		theirs, err := runDuckDB(ctx, cmd.DuckDB, dir, duckDBLoad, statements, cmd.Runs)
		if err != nil {
			return err
		}
		return withEngine(ctx, cube, func(e *engine.Engine) error {
			fmt.Printf("%-9s %s %9s %13s %10s %6s\n", "level", "N", "rows", "from log, ms", "DuckDB, ms", "ratio")
			for i, query := range paperQueries() {
				answer, took, err := cmd.measure(ctx, e, query.String(), true, nil)
				if err == nil {
					err = compareWithDuckDB(answer.Result, filepath.Join(dir, fmt.Sprintf("result%d.csv", i)))
				}
				if err != nil {
					return fmt.Errorf("%v: %w", query, err)
				}
				fmt.Printf("%-9s %d %9d %13.1f %10.1f %6.2f\n",
					query.level, query.n, answer.Len, millis(took), millis(theirs[i]), float64(took)/float64(theirs[i]))
			}
			fmt.Println("every row equals DuckDB's")
			return cmd.fromViews(ctx, e)
		})
	})
}

func (cmd paperCommand) measure(
	ctx context.Context, e *engine.Engine, query string, fromLog bool, out io.Writer,
) (answer engine.Answer, _ time.Duration, err error) {
	times := make([]time.Duration, cmd.Runs)
	for run := range times {
		runtime.GC()
		began := time.Now()
		answer, err = e.Query(ctx, query, fromLog)
		if err == nil && out != nil {
			err = sinks.WriteRows(out, sinks.FormatJSON, answer.Result)
		}
		if err != nil {
			return answer, 0, err
		}
		times[run] = time.Since(began)
	}
	return answer, median(times), nil
}

func (cmd paperCommand) fromViews(ctx context.Context, e *engine.Engine) error {
	for _, query := range []string{
		"city_pairs", paperQuery{"city", 2}.String(), "city_pairs | by Phone.country", "city_pairs | top 10 by count",
	} {
		answer, took, err := cmd.measure(ctx, e, query, false, io.Discard)
		if err != nil {
			return err
		}
		read := answer.Readings[0]
		if read.View == "" {
			return fmt.Errorf("%s was not answered from a view", query)
		}
		fmt.Printf("%5.1f ms from a view of %d cells, %d rows written as JSON: %s\n",
			millis(took), read.Rows, answer.Len, query)
	}
	return nil
}

// compareWithDuckDB takes a file with the members of a group, then their average, on each line.
func compareWithDuckDB(result *graphoid.Result, path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	want := map[string]float64{}
	for line := range strings.Lines(string(text)) {
		at := strings.LastIndexByte(line, ',')
		if want[line[:at]], err = strconv.ParseFloat(strings.TrimSpace(line[at+1:]), 64); err != nil {
			return err
		}
	}
	if len(want) != result.Len {
		return fmt.Errorf("%d rows, and DuckDB has %d", result.Len, len(want))
	}
	for row := range result.Rows {
		var average float64
		group := withoutJSONMarks.Replace(string(row.Cells[0]))
		theirs, found := want[group]
		err := json.Unmarshal(row.Cells[1], &average)
		if err != nil || !found || math.Abs(average-theirs) > 1e-9*theirs {
			return fmt.Errorf("%s has %s, and in DuckDB %v", group, row.Cells[1], theirs)
		}
	}
	return nil
}
