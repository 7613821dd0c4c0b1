package main

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"time"
)

// DuckDB starts from tables in memory, in the paper's faster form: one row for each participant,
// the caller included, with whole numbers for phones. Loading them is not timed.
const duckDBLoad = `
CREATE TABLE phones AS SELECT * FROM read_csv('phones.csv');
CREATE TABLE participants AS
  SELECT id AS call, unnest(list_append(callees, caller))::BIGINT AS phone, duration FROM read_json('calls.jsonl');
`

// sql gives the same sorted rows as the query.
func (q paperQuery) sql() string {
	members := "SELECT call, phone AS member, duration FROM participants"
	if q.level != "id" {
		members = fmt.Sprintf("SELECT DISTINCT call, %s AS member, duration FROM participants JOIN phones ON phone = id",
			q.level)
	}
	columns, joins := "m1.member", "members m1"
	for i := 2; i <= q.n; i++ {
		columns += fmt.Sprintf(", m%d.member", i)
		joins += fmt.Sprintf(" JOIN members m%d ON m%[1]d.call = m1.call AND m%[1]d.member > m%d.member", i, i-1)
	}
	return fmt.Sprintf("WITH members AS (%s) SELECT %s, avg(m1.duration) FROM %s GROUP BY ALL ORDER BY ALL",
		members, columns, joins)
}

var (
	duckDBTime    = regexp.MustCompile(`Run Time \(s\): real (\d+\.\d+)`)
	duckDBVersion = regexp.MustCompile(`DuckDB v\S+`)
)

// runDuckDB returns each query's median time by DuckDB's own clock, and leaves its rows in resultN.csv.
func runDuckDB(ctx context.Context, program, dir, load string, queries []string, runs int) ([]time.Duration, error) {
	script := []string{load, "SELECT 'DuckDB ' || version();"}
	for i, query := range queries {
		for range runs {
			script = append(script, "DROP TABLE IF EXISTS result;", ".timer on", "CREATE TABLE result AS "+query+";",
				".timer off")
		}
		script = append(script, fmt.Sprintf("COPY result TO 'result%d.csv' (HEADER false);", i))
	}
	command := exec.CommandContext(ctx, program, "-bail", "-list", "-noheader")
	command.Dir, command.Stdin = dir, strings.NewReader(strings.Join(script, "\n")+"\n")
	output, err := command.CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("%w; install DuckDB with `pip install duckdb-cli`, or name it with --duckdb\n%s", err, output)
	}
	var all, medians []time.Duration
	for _, match := range duckDBTime.FindAllSubmatch(output, -1) {
		took, _ := time.ParseDuration(string(match[1]) + "s") // The pattern admits only numbers.
		all = append(all, took)
	}
	if len(all) != runs*len(queries) {
		return nil, fmt.Errorf("DuckDB printed %d times, not %d:\n%s", len(all), runs*len(queries), output)
	}
	for i := range queries {
		medians = append(medians, median(all[i*runs:(i+1)*runs]))
	}
	fmt.Printf("%s\n", duckDBVersion.Find(output))
	return medians, nil
}
