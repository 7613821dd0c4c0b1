package replay

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
)

// Change says what became of a row.
type Change string

// The changes.
const (
	Added   Change = "added"
	Removed Change = "removed"
	Changed Change = "changed"
)

// Difference is one value that two results disagree on.
type Difference struct {
	Change Change `json:"change"`
	// Key is a JSON object of the row's key columns.
	Key json.RawMessage `json:"key"`
	// Column names a measure. It is "copies" for rows that have none, or that can repeat.
	Column string `json:"column"`
	// Before and After are null on the side that lacks the row.
	Before json.RawMessage `json:"before"`
	After  json.RawMessage `json:"after"`
}

// ErrUnlike is wrapped by the error for two results whose rows cannot be matched.
var ErrUnlike = errors.New("the rows cannot be compared")

// Diff matches rows by their key columns and compares their measures exactly. It yields the added and changed rows
// in the order of after, then the removed ones. It returns the names of the measures that only one side has, which it
// leaves out.
func Diff(before, after *graphoid.Result, yield func(Difference) error) (unshared []string, err error) {
	keys, afterKeys := namesOf(before, true), namesOf(after, true)
	if !slices.Equal(slices.Sorted(slices.Values(keys)), slices.Sorted(slices.Values(afterKeys))) {
		return nil, fmt.Errorf(
			"%w: they are keyed by %v on one side and by %v on the other; give a query that both answer alike",
			ErrUnlike, keys, afterKeys)
	}
	var measures []string
	for _, name := range slices.Concat(namesOf(before, false), namesOf(after, false)) {
		if !slices.Contains(namesOf(before, false), name) || !slices.Contains(namesOf(after, false), name) {
			unshared = append(unshared, name)
		} else if !slices.Contains(measures, name) {
			measures = append(measures, name)
		}
	}
	countCopies := measures == nil || before.Unmerged || after.Unmerged
	was, now := newSide(before, keys, measures, countCopies), newSide(after, keys, measures, countCopies)
	if countCopies {
		measures = append(measures, "copies")
	}

	// A row's values are held as one text, parted by line ends, which compact JSON never has.
	type heldRow struct {
		values string
		number int
	}
	held, matched := make(map[string]heldRow, before.Len), make([]bool, 0, before.Len)
	for row := range before.Rows {
		key, values := was.split(row)
		held[string(key)], matched = heldRow{string(values), len(matched)}, append(matched, false)
	}
	for row := range after.Rows {
		key, values := now.split(row)
		earlier, found := held[string(key)]
		switch {
		case !found || matched[earlier.number]:
			err = report(Added, key, measures, nil, values, yield)
		case earlier.values != string(values):
			matched[earlier.number], err = true, report(Changed, key, measures, []byte(earlier.values), values, yield)
		default:
			matched[earlier.number] = true
		}
		if err != nil {
			return unshared, err
		}
	}
	if !slices.Contains(matched, false) {
		return unshared, nil
	}
	for row := range before.Rows {
		if !matched[0] {
			key, values := was.split(row)
			if err := report(Removed, key, measures, values, nil, yield); err != nil {
				return unshared, err
			}
		}
		matched = matched[1:]
	}
	return unshared, nil
}

func namesOf(result *graphoid.Result, key bool) (names []string) {
	for _, column := range result.Columns {
		if column.Key == key {
			names = append(names, column.Name)
		}
	}
	return names
}

// side takes one result's rows apart, in an order of columns that both share.
type side struct {
	keys, measures []int
	labels         [][]byte
	countCopies    bool
	key, values    []byte
}

func newSide(result *graphoid.Result, keys, measures []string, countCopies bool) *side {
	s := &side{countCopies: countCopies}
	place := func(name string) int {
		return slices.IndexFunc(result.Columns, func(column graphoid.Column) bool { return column.Name == name })
	}
	for _, name := range keys {
		label, _ := json.Marshal(name) // A string always marshals.
		s.keys, s.labels = append(s.keys, place(name)), append(s.labels, append(label, ':'))
	}
	for _, name := range measures {
		s.measures = append(s.measures, place(name))
	}
	return s
}

// split returns a row's key and values as texts, which are valid until the next call.
func (s *side) split(row graphoid.Row) (key, values []byte) {
	s.key, s.values = append(s.key[:0], '{'), s.values[:0]
	for i, column := range s.keys {
		if i > 0 {
			s.key = append(s.key, ',')
		}
		s.key = append(append(s.key, s.labels[i]...), row.Cells[column]...)
	}
	s.key = append(s.key, '}')
	for _, column := range s.measures {
		s.values = append(append(s.values, row.Cells[column]...), '\n')
	}
	if s.countCopies {
		s.values = strconv.AppendInt(s.values, row.Copies, 10)
	}
	return s.key, s.values
}

func report(change Change, key []byte, measures []string, before, after []byte, yield func(Difference) error) error {
	key = bytes.Clone(key)
	next := func(values *[]byte) json.RawMessage {
		value, rest, _ := bytes.Cut(*values, []byte{'\n'})
		*values = rest
		if len(value) == 0 {
			return json.RawMessage("null")
		}
		return bytes.Clone(value)
	}
	for _, measure := range measures {
		difference := Difference{Change: change, Key: key, Column: measure, Before: next(&before), After: next(&after)}
		if change == Changed && bytes.Equal(difference.Before, difference.After) {
			continue
		}
		if err := yield(difference); err != nil {
			return err
		}
	}
	return nil
}
