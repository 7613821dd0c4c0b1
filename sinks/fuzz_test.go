package sinks

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var fuzzColumns = []graphoid.Column{{Name: "caller", Key: true}, {Name: "calls"}}

// Whatever NATS delivers is refused as malformed, or else can be merged, kept and printed.
func FuzzMessagesReachEveryOutput(f *testing.F) {
	for _, seed := range []string{
		`{"run":"r","seq":42,"progress":{"epoch":18,"closed":"2016-10-10T00:00:00Z","warnings":["\u001b"]},"rows":[[1,"Claro",3],[0,"Movistar",null]]}`,
		`{"head":{"columns":[{"name":"a","key":true}],"unmerged":true,"heartbeat_ms":2000},"rows":[[2,[{"city":"Salta"},"x"]]],"omitted":1,"progress":{}}`,
		`{"error":{"code":"busy"},"rows":[[1, 1.00000001e5 , -0.12345678]],"progress":{}}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := decodeMessage(data)
		var content batch
		view := &head{Columns: fuzzColumns}
		if err == nil {
			if m.Head != nil {
				view = m.Head
			}
			content, err = m.batch(len(view.Columns))
		}
		if err != nil {
			if !errors.Is(err, errMalformed) {
				t.Fatal(err)
			}
			return
		}
		var merged batch
		merged.merge(batch{rows: slices.Clone(content.rows)}, view.Columns)
		merged.merge(content, view.Columns)
		for _, format := range []Format{FormatJSON, FormatCSV, FormatTable} {
			var out bytes.Buffer
			var replica Replica
			writer, err := NewEventWriter(&out, format)
			must.Do(t, err)
			w := &watcher{head: view, log: orDiscard(nil), yield: func(event Event, _ error) bool {
				replica.Apply(event)
				must.Do(t, writer.Write(event))
				return true
			}}
			must.Do(t, errors.Join(w.emitBatch(t.Context(), merged), writer.Flush()))
			if result := replica.Result(); result != nil && len(slices.Collect(result.Rows)) != result.Len {
				t.Errorf("the copy does not have %d rows", result.Len)
			}
			for line := range strings.Lines(out.String()) {
				if format == FormatJSON && !json.Valid([]byte(line)) || format == FormatTable && strings.ContainsFunc(line[:len(line)-1], isHidden) {
					t.Errorf("%s has the line %q", format, line)
				}
			}
		}
	})
}

func FuzzPackedRowsUnpack(f *testing.F) {
	f.Add("a\n\"],[\n\\\n\xff", uint8(20))
	f.Fuzz(func(t *testing.T, keys string, partBytes uint8) {
		var sent, got []graphoid.Row
		for i, key := range strings.Split(keys[:min(len(keys), 1<<16)], "\n") {
			sent = append(sent, graphoid.Row{Copies: int64(i + 1), Cells: []json.RawMessage{appendJSONString(nil, key), []byte(strconv.Itoa(i))}})
		}
		result := &graphoid.Result{Columns: fuzzColumns, Rows: slices.Values(sent)}
		must.Do(t, newPacker(int(partBytes), defaultMaxPayload).pack(result, func(content part) error {
			data, err := (&message{Seq: 1, Progress: content.progress}).encode(content.rows)
			must.Do(t, err)
			m, err := decodeMessage(data)
			must.Do(t, err)
			unpacked, err := m.batch(len(fuzzColumns))
			got = append(got, unpacked.rows...)
			return err
		}))
		if !slices.EqualFunc(sent, got, func(a, b graphoid.Row) bool {
			return bytes.Equal(appendWireRow(nil, fuzzColumns, a), appendWireRow(nil, fuzzColumns, b))
		}) {
			t.Errorf("sent %v, got %v", sent, got)
		}
	})
}

// Each byte is an event: two bits of op, three of key and three of value.
func FuzzReplicaEqualsAMap(f *testing.F) {
	f.Add([]byte{0x04, 0x28, 0x02, 0x05, 0x03, 0x48, 0x02})
	f.Fuzz(func(t *testing.T, script []byte) {
		var replica Replica
		staged, marked := map[string]string{}, map[string]string{}
		for _, code := range script {
			key, value := strconv.Itoa(int(code>>2&7)), strconv.Itoa(int(code>>5))
			event := Event{Op: []Op{OpUpsert, OpDelete, OpProgress, OpReset}[code&3], Columns: fuzzColumns}
			event.Row.Cells = []json.RawMessage{[]byte(key), []byte(value)}
			switch event.Op {
			case OpUpsert:
				event.Row.Copies, staged[key] = 1, value
			case OpDelete:
				delete(staged, key)
			case OpReset:
				clear(staged)
			default:
				marked = maps.Clone(staged)
			}
			replica.Apply(event)
			got, order := map[string]string{}, []string{}
			if result := replica.Result(); result != nil {
				for row := range result.Rows {
					got[string(row.Cells[0])], order = string(row.Cells[1]), append(order, string(row.Cells[0]))
				}
			}
			if !maps.Equal(got, marked) || !slices.IsSorted(order) {
				t.Fatalf("the copy is %v in the order %v, want %v", got, order, marked)
			}
		}
	})
}

func FuzzCellsShowAsText(f *testing.F) {
	for _, seed := range []string{`"a\u001b"`, `[{"a":"=1"},null,true]`, `1.23456789e400`, `"`, `{"a"`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		parsed := parseCell(raw)
		if shown := display(parsed); strings.ContainsFunc(shown, isHidden) {
			t.Errorf("%q shows as %q", raw, shown)
		}
		var text string
		if bytes.HasPrefix(raw, []byte(`"`)) && bytes.HasSuffix(raw, []byte(`"`)) && json.Unmarshal(raw, &text) == nil {
			if string([]rune(parsed.text)) != text || strings.HasPrefix(csvField(raw), "=") {
				t.Errorf("%q reads as %q, and in CSV as %q", raw, parsed.text, csvField(raw))
			}
		}
	})
}

func FuzzViewTokenIsOneLiteral(f *testing.F) {
	f.Add("año.* >%41")
	f.Fuzz(func(t *testing.T, view string) {
		token, err := viewToken(view)
		if err != nil {
			return
		}
		if name, err := url.PathUnescape(token); err != nil || name != view || strings.ContainsAny(token, ".*> \t\r\n") {
			t.Errorf("%q becomes %q", view, token)
		}
	})
}
