package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/server"
)

type soakCommand struct {
	Calls int64 `default:"5000000" help:"How many calls the short run has. The long one has ten times as many. With fewer than 5 million, the first file of the store is still filling."`
	Rate  int64 `default:"60000" help:"Calls a second, which the server must be able to keep up with."`
	brokerFlag
}

const soakCube = `dimensions:
  Phone: {hierarchies: [[operator]]}
edges:
  Call: {from: {caller: Phone}, to: {callee: Phone}, time: start, key: id, labels: {session: text}, measures: [duration]}
sources: [{into: Call, topic: %q}]
retention: 1h
views:
  total: Call | aggregate calls = count()
  callers: {query: "Call | window 10m | by caller | aggregate calls = count()", retention: 10m}
  sessions: {query: "Call | window 10m | by session | aggregate seconds = sum(duration) | top 3 by seconds", retention: 1h}
kafka: {brokers: [%q]}
data: soak
nats: {listen: %[3]q}
http: {listen: %[3]q}
`

// An hour of event time has 72,000 calls, and so 144,000 phones and sessions.
const soakCallsASecond = 20

// soakCall has a new key, and a new session and two new phones for each two calls, of which it is one.
func soakCall(id int64, message *ingest.Message) {
	start := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(id/soakCallsASecond) * time.Second)
	message.Key = fmt.Append(message.Key[:0], id)
	message.Value = fmt.Appendf(message.Value[:0],
		`{"id":%d,"start":%q,"caller":"54%09d","callee":"59%09d","session":"s-%x","duration":%d}`,
		id, start.Format(time.RFC3339), id/2, id, id/2*0x9e3779b1, id%600)
}

// soakFigures are those of a run up to some moment.
type soakFigures struct {
	peakBytes, peakDiskBytes int64
	restart                  time.Duration
}

func (f soakFigures) report(calls int64) {
	fmt.Printf("%11d calls  %4d MiB of memory at most  %4d MiB of disk at most  ready %4.0f ms after kill -9\n",
		calls, f.peakBytes>>20, f.peakDiskBytes>>20, millis(f.restart))
}

func (cmd soakCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error { return cmd.measure(ctx, b) })
}

// measure takes the short run as the first tenth of the long one.
func (cmd soakCommand) measure(ctx context.Context, b *bench) error {
	path := filepath.Join(b.dir, "soak.yaml")
	err := os.WriteFile(path, fmt.Appendf(nil, soakCube, b.topic("soak"), b.broker, freePort), 0o600)
	if err == nil {
		err = b.client.CreateTopic(ctx, b.topic("soak"), partitions)
	}
	if err != nil {
		return err
	}
	cube, err := config.Load(path)
	if err != nil {
		return err
	}
	short, err := cmd.soak(ctx, b, cube, 0, cmd.Calls)
	if err != nil {
		return err
	}
	short.report(cmd.Calls)
	long, err := cmd.soak(ctx, b, cube, cmd.Calls, 10*cmd.Calls)
	if err != nil {
		return err
	}
	long.report(10 * cmd.Calls)
	fmt.Printf("ten times as long: memory %.2f times, disk %.2f times, restart %.2f times; the rows are right\n",
		float64(long.peakBytes)/float64(short.peakBytes), float64(long.peakDiskBytes)/float64(short.peakDiskBytes),
		float64(long.restart)/float64(short.restart))
	return nil
}

// soak feeds a server the calls from first up to end, kills it, and times its next starts.
func (cmd soakCommand) soak(ctx context.Context, b *bench, cube *config.Cube, first, end int64) (soakFigures, error) {
	var figures soakFigures
	s, err := b.serve(ctx, cube)
	if err != nil {
		return figures, err
	}
	err = cmd.feed(ctx, b, first, end, func() {
		figures.peakDiskBytes = max(figures.peakDiskBytes, allocatedUnder(ctx, cube.Data))
	})
	if err == nil {
		err = checkSoak(ctx, s, end)
	}
	used, endErr := s.end(syscall.SIGKILL)
	if err := errors.Join(err, endErr); err != nil {
		return figures, err
	}
	figures.peakBytes = used.peakBytes
	var restarts []time.Duration
	for range 5 {
		s, err = b.serve(ctx, cube)
		if err != nil {
			return figures, err
		}
		restarts = append(restarts, time.Since(s.began))
		err = checkSoak(ctx, s, end)
		_, endErr = s.end(syscall.SIGKILL)
		if err := errors.Join(err, endErr); err != nil {
			return figures, err
		}
	}
	figures.restart = median(restarts)
	return figures, nil
}

// feed sends calls at the rate, and calls sample twice a second.
func (cmd soakCommand) feed(ctx context.Context, b *bench, first, end int64, sample func()) error {
	producer, err := b.client.NewProducer(ctx, b.topic("soak"), "snappy")
	if err != nil {
		return err
	}
	messages := make([]ingest.Message, max(cmd.Rate/10, 1))
	tick, sampled := time.Tick(time.Second/10), time.Now()
	for ; first < end && err == nil; first += int64(len(messages)) {
		batch := messages[:min(int64(len(messages)), end-first)]
		for i := range batch {
			soakCall(first+int64(i), &batch[i])
		}
		err = producer.Send(ctx, batch...)
		<-tick
		if time.Since(sampled) >= time.Second/2 {
			sample()
			sampled = time.Now()
		}
	}
	return errors.Join(err, producer.Close())
}

// checkSoak counts all calls, and reads the callers of the last window, whose symbols others have had before.
func checkSoak(ctx context.Context, s *served, calls int64) error {
	const windowCalls = 600 * soakCallsASecond
	first := (calls - 1) / windowCalls * windowCalls
	start := time.Date(2020, 1, 1, 0, 0, int(first/soakCallsASecond), 0, time.UTC)
	from, to := start.Format(time.RFC3339), start.Add(10*time.Minute).Format(time.RFC3339)
	var callers []byte
	for id := first; id < calls; id += 2 {
		callers = fmt.Appendf(callers, `{"caller":"54%09d","window_start":%q,"window_end":%q,"calls":%d}`+"\n",
			id/2, from, to, min(calls-id, 2))
	}
	for query, want := range map[string]string{
		"total": fmt.Sprintf("{\"calls\":%d}\n", calls),
		"callers | dice window_start = '" + from + "'": string(callers),
	} {
		var got strings.Builder
		if _, err := s.Query(ctx, server.QueryRequest{Query: query, Wait: true}, &got); err != nil {
			return err
		}
		sorted := func(rows string) []string { return slices.Sorted(strings.Lines(rows)) }
		if !slices.Equal(sorted(got.String()), sorted(want)) {
			return fmt.Errorf("%s gives %.200s, want %.200s", query, got.String(), want)
		}
	}
	return nil
}

// allocatedUnder asks du, since the files of a running store are sparse.
func allocatedUnder(ctx context.Context, dir string) (bytes int64) {
	output, _ := exec.CommandContext(ctx, "du", "-sk", dir).Output() // It fails over a file that goes meanwhile.
	_, _ = fmt.Sscan(string(output), &bytes)
	return bytes << 10
}
