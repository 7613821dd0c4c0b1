// Package must ends a test at the first call that goes otherwise than it must.
package must

import (
	"strings"
	"testing"
)

// Do ends the test if a call has failed.
func Do(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Get is [Do] for a call that also gives a value: must.Get(os.ReadFile(name))(t).
// The test comes last, since Go passes on a call's two results only as a whole list of arguments.
func Get[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		Do(t, err)
		return value
	}
}

// Value is [Get] where there is no test to end. It panics.
func Value[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Fail ends the test unless a call has failed with a message that holds each of the words.
func Fail(t testing.TB, err error, words ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("got no error, want one with %q", words)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Fatalf("got the error %q, want one with %q", err, word)
		}
	}
}
