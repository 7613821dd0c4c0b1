package naive

import (
	"encoding/json"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// Diff compares rows, given as JSON lines in any order, with the result's. It returns "" if both hold
// the same rows equally often, and else the first difference. Blank lines are skipped. Two whole numbers
// must be equal, unless their measure is noisy, and so must strengths; other numbers may differ by the result's
// tolerance.
func (r Result) Diff(got []string) string {
	wanted, err := parseRows(r.Lines)
	if err != nil {
		return "want: " + err.Error()
	}
	given, err := parseRows(got)
	if err != nil {
		return "got: " + err.Error()
	}
	left := map[string][]parsedRow{}
	for _, row := range given {
		left[row.rest] = append(left[row.rest], row)
	}
	counts := fmt.Sprintf("(%d rows wanted, %d given)", len(wanted), len(given))
	// Equal rows pair off first, so that none is used up by a row that it merely comes close to.
	for _, tolerance := range []float64{0, r.Tolerance} {
		wanted = filter(wanted, func(want parsedRow) bool {
			i := slices.IndexFunc(left[want.rest], func(row parsedRow) bool { return r.sameNumbers(want, row, tolerance) })
			if i >= 0 {
				left[want.rest] = slices.Delete(left[want.rest], i, i+1)
			}
			return i < 0
		})
	}
	if len(wanted) > 0 && len(left[wanted[0].rest]) > 0 {
		return fmt.Sprintf("want %s\n got %s\n%s", wanted[0].line, left[wanted[0].rest][0].line, counts)
	}
	var faults []string
	if len(wanted) > 0 {
		faults = append(faults, "missing "+wanted[0].line)
	}
	if row, ok := find(given, func(row parsedRow) bool { return len(left[row.rest]) > 0 }); ok {
		faults = append(faults, "surplus "+left[row.rest][0].line)
	}
	if faults == nil {
		return ""
	}
	return strings.Join(append(faults, counts), "\n")
}

// Diff compares two sets of JSON lines as Result.Diff does.
func Diff(want, got []string, tolerance float64) string {
	return Result{Lines: want, Tolerance: tolerance}.Diff(got)
}

type parsedRow struct {
	line    string
	rest    string // the row with its numbers blanked, in one spelling
	numbers map[string]*big.Rat
}

func parseRows(lines []string) ([]parsedRow, error) {
	var rows []parsedRow
	for _, line := range lines {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		var raw object
		if err := json.Unmarshal([]byte(line), &raw); err != nil {
			return nil, fmt.Errorf("%s: %w", line, err)
		}
		row, rest := parsedRow{line: line, numbers: map[string]*big.Rat{}}, map[string]any{}
		for name, text := range raw {
			var value any = 0
			if number := spelled(string(text)); number != nil {
				row.numbers[name] = number
			} else if err := json.Unmarshal(text, &value); err != nil {
				return nil, fmt.Errorf("%s: %w", line, err)
			}
			rest[name] = value
		}
		canonical, err := json.Marshal(rest)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", line, err)
		}
		row.rest = string(canonical)
		rows = append(rows, row)
	}
	return rows, nil
}

func (r Result) sameNumbers(want, got parsedRow, tolerance float64) bool {
	for name, a := range want.numbers {
		b := got.numbers[name]
		if a.Cmp(b) == 0 {
			continue
		}
		m, _ := r.measure(name)
		if tolerance == 0 || m.exact || a.IsInt() && b.IsInt() && !m.Noisy {
			return false
		}
		size := func(x *big.Rat) float64 { return toFloat(new(big.Rat).Abs(x)) }
		if size(sub(a, b)) > tolerance*max(size(a), size(b)) {
			return false
		}
	}
	return true
}
