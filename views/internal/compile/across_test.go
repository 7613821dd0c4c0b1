package compile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var paymentFiles = map[string]string{
	"cube.yaml": `
dimensions:
  Account: {hierarchies: [[flag]], valid_from: since}
  Currency: {measures: [rate], valid_from: since}
edges:
  Pay: {from: {src: Account}, to: {dst: Account}, time: at, measures: [amount]}
  Loan: {from: {src: Account}, to: {dst: Account}, time: at, valid_until: until}
  Owns: {from: {src: Account}, to: {dst: Account}}
sources:
  - {into: Account, file: accounts.csv}
  - {into: Currency, file: rates.csv}
  - {into: Pay, file: pay.csv}
  - {into: Loan, file: loans.csv}
  - {into: Owns, file: owns.csv}
`,
	"accounts.csv": "id,flag,since\na,no,2026-03-01\na,yes,2026-03-02\n",
	"rates.csv":    "id,rate,since\nUSD,2,2026-03-01\nUSD,3,2026-03-02\n",
	"pay.csv":      "src,dst,at,amount\na,b,2026-03-01,1\na,b,2026-03-03,10\na,b,2026-03-04,100\n",
	"loans.csv":    "src,dst,at,until\na,b,2026-03-02,\n",
	"owns.csv":     "src,dst\na,b\n",
}

func askPayments(t *testing.T, query string) *graphoid.Result {
	t.Helper()
	dir := t.TempDir()
	for name, text := range paymentFiles {
		must.Do(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	cube := must.Get(config.Load(filepath.Join(dir, "cube.yaml")))(t)
	files := must.Get(engine.OpenFiles(t.Context(), cube, func(reject graphoid.Reject) { t.Error(reject.Cause) }))(t)
	answer := must.Get(files.Query(t.Context(), query))(t)
	return answer.Result
}

// inMarch is a row of the window from one day to another.
func inMarch(start, end, n int) string {
	const row = `{"window_start":"2026-03-%02dT00:00:00Z","window_end":"2026-03-%02dT00:00:00Z","n":%d}`
	return fmt.Sprintf(row, start, end, n)
}

func TestOpenWindowsRunOverBothSidesOfAJoin(t *testing.T) {
	const (
		daily   = "Pay | window 1d | aggregate paid = sum(amount)"
		running = "Pay | window all every 1d | aggregate total = sum(amount)"
		rates   = "Currency | window 1d | aggregate r = max(rate)"
	)
	converted := []string{inMarch(1, 2, 2), inMarch(3, 4, 30), inMarch(4, 5, 300)}
	for _, c := range []struct {
		left, join, right, value string
		want                     []string
	}{
		{daily, "across", rates, "paid * r", converted},
		{rates, "across", daily, "paid * r", converted},
		{
			"Pay | dice amount > 10 | window 1d | aggregate paid = sum(amount)", "across left", rates, "r",
			[]string{inMarch(4, 5, 3)},
		},
		{
			rates, "across left", "Pay | dice amount = 1 | window 1d | aggregate count()", "r",
			[]string{inMarch(1, 2, 2), inMarch(2, 3, 3), inMarch(3, 4, 3), inMarch(4, 5, 3)},
		},
		{
			daily, "across", "Loan | window 1d | aggregate count()", "paid * count",
			[]string{inMarch(3, 4, 10), inMarch(4, 5, 100)},
		},
		{
			daily, "across", "Owns | window 1d | aggregate count()", "paid * count",
			[]string{inMarch(1, 2, 1), inMarch(3, 4, 10), inMarch(4, 5, 100)},
		},
		{
			running, "across", "Loan | window all every 1d | aggregate count()", "total",
			[]string{inMarch(1, 3, 1), inMarch(1, 4, 11), inMarch(1, 5, 111)},
		},
		{daily, "across", running, "total", []string{inMarch(1, 2, 1), inMarch(3, 4, 11), inMarch(4, 5, 111)}},
		{running, "across", daily, "total", []string{inMarch(1, 2, 1), inMarch(3, 4, 11), inMarch(4, 5, 111)}},
		{daily, "except", "Account | dice Account.flag = 'yes' | window 1d", "paid", []string{inMarch(1, 2, 1)}},
		{running, "except", daily, "total", []string{inMarch(1, 3, 1)}},
	} {
		query := fmt.Sprintf("%s | %s (%s) | derive n = %s | project n", c.left, c.join, c.right, c.value)
		result := askPayments(t, query)
		if got := linesOf(t, result); !slices.Equal(got, c.want) || len(result.Warnings) > 0 {
			t.Errorf("%s gives %v and warns %q, want %v", query, got, result.Warnings, c.want)
		}
	}
}

func TestWarningsOfJoinsAndPatternsOverTime(t *testing.T) {
	const join = "Pay | %s | aggregate x = count() | across (Pay | %s | aggregate y = count())"
	for query, want := range map[string]string{
		fmt.Sprintf(join, "by src | window 1d", "by dst | window 1d"):      "share only their window or time",
		fmt.Sprintf(join, "by src, Time.day", "by dst, Time.day"):          "share only their window or time",
		fmt.Sprintf(join, "by src", "by dst"):                              "share no column",
		fmt.Sprintf(join, "by src | window 1d", "window 1d"):               "",
		fmt.Sprintf(join, "by src, Time.day", "by Time.day"):               "",
		fmt.Sprintf(join, "by src | window 1d", "by src, dst | window 1d"): "",

		"Pay | match (a)-->(b)-->(c) where a.flag = c.flag":       "no named edge",
		"Pay | match (a)-[e]->(b)-[f]->(c) where a.flag = c.flag": "",
	} {
		got := strings.Join(askPayments(t, query).Warnings, "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s warns %q, want %q", query, got, want)
		}
	}
}
