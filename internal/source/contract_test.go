package source

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// fixtures put some JSON records into one partition of each kind, and return its entry.
var fixtures = map[string]func(t *testing.T, records []string) (ingest.Source, Env){
	"file": func(t *testing.T, records []string) (ingest.Source, Env) {
		path := filepath.Join(t.TempDir(), "phones.jsonl")
		must.Do(t, os.WriteFile(path, []byte(strings.Join(records, "\n")+"\n"), 0o600))
		return parseEntry(t, fmt.Sprintf("file: %q", path), nil)
	},
	"memory": func(t *testing.T, records []string) (ingest.Source, Env) {
		_, env := parseEntry(t, "topic: unread", nil)
		return ingest.Source{Into: "Phone", Name: memoryPrefix + strings.Join(records, "\n")}, env
	},
	"topic": func(t *testing.T, records []string) (ingest.Source, Env) {
		broker := must.Get(devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0"}))(t)
		t.Cleanup(broker.Close)
		client := ingest.NewClient(ingest.Kafka{Brokers: []string{broker.Addr()}}, nil)
		t.Cleanup(client.Close)
		must.Do(t, client.CreateTopic(t.Context(), "phones", 1))
		producer := must.Get(client.NewProducer(t.Context(), "phones", "none"))(t)
		for _, record := range records {
			must.Do(t, producer.Send(t.Context(), ingest.Message{Value: []byte(record)}))
		}
		must.Do(t, producer.Close())
		return parseEntry(t, "topic: phones", client)
	},
}

func TestEachKindKeepsTheContract(t *testing.T) {
	t.Parallel()
	if len(fixtures) != len(kinds) {
		t.Fatalf("%d kinds have %d fixtures", len(kinds), len(fixtures))
	}
	for kind, fixture := range fixtures {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			entry, env := fixture(t, []string{`{"id":"a"}`, `{"id":"b"}`, `{"id":`, `{"id":"c"}`})
			checkContract(t, kind, Open(entry, env))
		})
	}
}

func parseEntry(t *testing.T, keys string, client *ingest.Client) (ingest.Source, Env) {
	text := fmt.Sprintf("dimensions: {Phone: {key: id}}\nsources: [{into: Phone, %s}]\n", keys)
	cube := must.Get(config.Parse([]byte(text), filepath.Join(t.TempDir(), "cube.yaml")))(t)
	return cube.Sources[0], Env{Schema: cube.Schema, Kafka: client}
}

func checkContract(t *testing.T, kind string, s Source) {
	const end = 4
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	must.Get(s.Check())(t)
	digest := must.Get(s.Digest())(t)
	ends := must.Get(s.Ends(ctx))(t)
	if s.Kind() != kind || s.Throttled() || (digest != "") != s.Finite() {
		t.Errorf("it is a %s with the digest %q, throttled: %t", s.Kind(), digest, s.Throttled())
	}
	if s.Finite() && len(ends) > 0 || !s.Finite() && ends[0] != end {
		t.Errorf("it ends at %v", ends)
	}

	// got has the key of each good record, and a question mark for each bad one.
	var got []string
	var last *ingest.Chunk
	dict := graphoid.NewDictionary()
	collect := func(chunk *ingest.Chunk) {
		for _, member := range chunk.Members {
			got = append(got, dict.Text(member.Key))
		}
		got = append(got, slices.Repeat([]string{"?"}, len(chunk.Rejects))...)
		last = chunk
	}
	want := func(what, keys string) {
		t.Helper()
		slices.Sort(got)
		if strings.Join(got, "") != keys || last.Next != end || last.Idle != s.Finite() {
			t.Errorf("%s gave %q up to %d, idle: %t; want %q", what, got, last.Next, last.Idle, keys)
		}
		got = nil
	}

	spans := map[int32]ingest.Span{0: {Until: end}}
	collectAll := func(chunk *ingest.Chunk) error {
		collect(chunk)
		return nil
	}
	must.Do(t, s.Load(ctx, Reading{Dictionary: dict, Emit: collectAll}, spans, func(float64) {}))
	want("a load", "?abc")

	enough := errors.New("enough")
	for next, keys := range []string{"?abc", "?bc", "?c", "c"} {
		from := map[int32]ingest.Position{0: {Next: int64(next), TopicID: last.TopicID}}
		err := s.Read(ctx, Reading{Dictionary: dict, From: from, Emit: func(chunk *ingest.Chunk) error {
			collect(chunk)
			if s.Finite() || chunk.Next < end {
				return nil
			}
			chunk.Idle = false
			return enough
		}})
		if s.Finite() && err != nil || !s.Finite() && !errors.Is(err, enough) {
			t.Fatalf("a read from %d ended with %v", next, err)
		}
		want(fmt.Sprint("a read from ", next), keys)
	}

	err := s.Read(ctx, Reading{Dictionary: dict, Emit: func(*ingest.Chunk) error { return enough }})
	if !errors.Is(err, enough) {
		t.Errorf("a read whose chunk was refused ended with %v", err)
	}
}
