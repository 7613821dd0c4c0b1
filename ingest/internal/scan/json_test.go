package scan_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/valyala/fastjson"

	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/scan"
)

// BenchmarkScanJSON only checks records and finds their fields.
func BenchmarkScanJSON(b *testing.B) {
	jsonLines, _ := ingesttest.StandardCalls()
	paths := []string{"start", "caller", "callees", "duration"}
	scanner, tree := scan.NewScanner(len(paths)), scan.NewTree(paths)
	var parser fastjson.Parser
	lax := func(line []byte) error {
		v, err := parser.ParseBytes(line)
		for _, path := range paths {
			v.Get(path)
		}
		return err
	}
	for name, scan := range map[string]func([]byte) error{
		"own":      func(line []byte) error { return scanner.Scan(line, tree) },
		"fastjson": lax,
		"fastjson-strict": func(line []byte) error {
			return errors.Join(fastjson.ValidateBytes(line), scan.CheckUTF8(line), lax(line))
		},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for line := range bytes.Lines(jsonLines) {
					if err := scan(line); err != nil {
						b.Fatal(err)
					}
				}
			}
			ingesttest.ReportPerCall(b)
		})
	}
}

// FuzzJSON holds the scanner to encoding/json.
func FuzzJSON(f *testing.F) {
	for _, seed := range []string{
		`{"a":"x\u00e9\ud83d\ude00\\ and some more"}`, `{"b":[1,{"a":2},[]],"a":-0.5e+3}`, `{"a":1,"a":null}`, `{"a":1,}`,
		`{"a":[1,]}`, `{"a":1e}`, "{\"a\":\"12345678\t\"}", `{"a":tru}`, `{"\u0061":true} `, "{}\x00",
	} {
		f.Add([]byte(seed))
	}
	tree := scan.NewTree([]string{"a"})
	f.Fuzz(func(t *testing.T, record []byte) {
		s := scan.NewScanner(1)
		err := s.Scan(record, tree)
		var fields map[string]json.RawMessage
		valid := json.Unmarshal(record, &fields) == nil && fields != nil && utf8.Valid(record)
		if valid != (err == nil) && !strings.Contains(fmt.Sprint(err), "nesting") {
			t.Fatalf("%q: valid is %v, but the scanner says %v", record, valid, err)
		}
		if err != nil || s.Values[0].Kind == scan.HalfCharacter {
			return
		}
		var want string
		if json.Unmarshal(fields["a"], &want) != nil {
			want = string(fields["a"])
		}
		if got := string(s.Values[0].Text); got != want {
			t.Fatalf("%q: got %q, want %q", record, got, want)
		}
	})
}
