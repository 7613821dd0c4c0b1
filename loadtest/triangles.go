package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
)

type trianglesCommand struct {
	Links  int    `default:"1000000" help:"The size of the power-law graph."`
	Runs   int    `default:"7" help:"How many times to run each query."`
	DuckDB string `name:"duckdb" default:"duckdb" help:"The DuckDB program."`
}

// Both sides start from the links as they were loaded, and list every match before they count it.
var triangleQueries = []struct{ name, query, sql string }{
	{
		"a to b to c, and a to c",
		"Follows | match (a)-->(b)-->(c), (a)-->(c) | aggregate count()",
		"SELECT count(*) FROM links x JOIN links y ON y.follower = x.followed " +
			"JOIN links z ON z.follower = x.follower AND z.followed = y.followed",
	},
	{
		"rings, each once",
		"Follows | match (a)-->(b)-->(c)-->(a) where a < b and a < c | aggregate count()",
		"SELECT count(*) FROM links x JOIN links y ON y.follower = x.followed " +
			"JOIN links z ON z.follower = y.followed AND z.followed = x.follower " +
			"WHERE x.follower < x.followed AND x.follower < y.followed",
	},
}

func (cmd trianglesCommand) Run(ctx context.Context) error {
	return inTempDir(func(dir string) error {
		if err := (topographCommand{cmd.Links}).writeLinks(dir); err != nil {
			return err
		}
		var statements []string
		for _, q := range triangleQueries {
			statements = append(statements, q.sql)
		}
		theirs, err := runDuckDB(ctx, cmd.DuckDB, dir, "CREATE TABLE links AS SELECT * FROM read_csv('links.csv');",
			statements, cmd.Runs)
		if err != nil {
			return err
		}
		cube, err := config.Parse([]byte(topographCube), filepath.Join(dir, "cube.yaml"))
		if err != nil {
			return err
		}
		return withEngine(ctx, cube, func(e *engine.Engine) error {
			for i, q := range triangleQueries {
				count, ours, err := timeCount(ctx, e, q.query, cmd.Runs)
				if err != nil {
					return err
				}
				want, err := os.ReadFile(filepath.Join(dir, fmt.Sprintf("result%d.csv", i)))
				if err != nil || strings.TrimSpace(string(want)) != count {
					return fmt.Errorf("%s: graphcube counts %s, and DuckDB %q", q.name, count, want)
				}
				fmt.Printf("%-28s %9s matches  graphcube %5.0f ms  DuckDB %5.0f ms  ratio %.2f\n",
					q.name, count, millis(ours), millis(theirs[i]), float64(ours)/float64(theirs[i]))
			}
			return nil
		})
	})
}

func timeCount(ctx context.Context, e *engine.Engine, query string, runs int) (count string, _ time.Duration, _ error) {
	times := make([]time.Duration, runs)
	for run := range times {
		began := time.Now()
		answer, err := e.Query(ctx, query, true)
		if err != nil {
			return "", 0, err
		}
		for row := range answer.Rows {
			count = string(row.Cells[0])
		}
		times[run] = time.Since(began)
	}
	return count, median(times), nil
}
