package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/server"
	"github.com/graphcube/graphcube/internal/workload"
)

var (
	seed  = flag.Uint64("seed", 1, "the seed of the crash tests' records and moments")
	stops = flag.Int("stops", 8, "how often each crash test stops the server")
)

const callsModel = `
dimensions:
  Phone: {hierarchies: [[customer, city, country], [operator]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration]}
  Bill: {from: {payer: Phone}, measures: [amount], key: id}
views:
  by_operator: Call | by Phone.operator, Time.hour | aggregate count(), sum(duration), max(duration), avg(duration)
  city_rank: Call | by Phone.city | window 10m | measure rank = pagerank(weight = count())
  bills: Bill | by payer.city | aggregate count(), sum(amount), min(amount), median(amount)`

func TestCrashesLoseAndRepeatNothing(t *testing.T) { onEachBroker(t, crashUnderLoad) }

func TestCrashesWithOwnNATS(t *testing.T) {
	onEachBroker(t, func(t *testing.T, s *site) {
		s.useOwnNATS()
		crashUnderLoad(t, s)
	})
}

func crashUnderLoad(t *testing.T, s *site) {
	s.declare(callsModel, "200ms", source{"Phone", "phones"}, source{"Call", "calls"}, source{"Bill", "bills"})
	load := startLoad(s)
	subscribers := s.watch("by_operator", "city_rank", "bills")
	moments := rand.New(rand.NewPCG(*seed, 0))
	began := time.Now()
	s.serve()
	startUp := time.Since(began)
	// The subscribers get a first copy, which the crashes then make stale.
	for _, subscriber := range subscribers {
		subscriber.awaitEpoch(1)
	}
	for round := range *stops / 2 {
		before := s.stored("calls")
		eventually(t, func() error { return atLeast("the number of calls", s.stored("calls"), before+1) })
		time.Sleep(time.Duration(moments.Int64N(int64(200 * time.Millisecond))))
		seen := s.stored("calls")
		if round%4 == 1 {
			s.server.terminate() // This also leaves a checkpoint for later recoveries to start from.
		} else {
			s.server.kill()
		}

		recovering := s.start("run")
		time.Sleep(time.Duration(moments.Int64N(int64(startUp))))
		recovering.kill()

		s.serve()
		must(t, atLeast("the number of calls after a restart", s.stored("calls"), seen))
	}
	load.finish()

	s.wantSameAsFiles(subscribers...)
	s.wantRows("Call | aggregate count()", fmt.Sprintf(`{"count":%d}`, len(load.calls.sent)-len(load.bad)))
	var kept []string
	for _, line := range s.run("rejects", "--format", "json") {
		var reject server.Reject
		must(t, json.Unmarshal([]byte(line), &reject))
		kept = append(kept, reject.Record)
	}
	if err := difference(kept, load.bad); err != nil {
		t.Errorf("the bad records: %v", err)
	}
	for _, subscriber := range subscribers {
		subscriber.awaitReset()
		subscriber.process.terminate()
	}
	s.server.terminate()
	t.Logf("%d calls, %d of them bad", len(load.calls.sent), len(load.bad))
}

// feed is a `graphcube produce` that reads standard input.
type feed struct {
	name    string
	process *process
	input   io.WriteCloser
	sent    []string
}

func startFeed(s *site, name string, flags ...string) *feed {
	cmd := s.command(append([]string{"produce", "--topic", s.topic(name), "--partitions", "4"}, flags...)...)
	input, err := cmd.StdinPipe()
	must(s.t, err)
	return &feed{name: name, process: start(s.t, cmd), input: input}
}

func (f *feed) send(records ...string) {
	// A write fails only if the process has ended, which its exit code reports.
	_, _ = io.WriteString(f.input, strings.Join(records, "\n")+"\n")
	f.sent = append(f.sent, records...)
}

// load sends calls, phones that move, and bills that are corrected and deleted, until it is finished.
type load struct {
	site                 *site
	phones, calls, bills *feed
	bad                  []string
	stop, stopped        chan struct{}
}

func startLoad(s *site) *load {
	options := workload.Standard()
	options.Seed, options.Phones, options.Customers, options.Cities = *seed, 300, 200, 12
	generator, err := workload.New(options)
	must(s.t, err)
	l := &load{
		site: s, stop: make(chan struct{}), stopped: make(chan struct{}),
		phones: startFeed(s, "phones", "--key", "id"),
		calls:  startFeed(s, "calls", "--codec", "zstd"),
		bills:  startFeed(s, "bills", "--key", "id"),
	}
	go l.run(generator)
	return l
}

func (l *load) run(generator *workload.Generator) {
	defer close(l.stopped)
	const callsPerTick, bills = 100, 200
	dice, phones := rand.New(rand.NewPCG(*seed, 1)), generator.Phones()
	for _, phone := range phones {
		l.phones.send(string(phone.AppendJSON(nil)))
	}
	ticker := time.NewTicker(20 * time.Millisecond)
	defer ticker.Stop()
	for tick := 0; ; tick++ {
		var call workload.Call
		calls := make([]string, callsPerTick)
		for i := range calls {
			generator.Fill(&call, int64(tick*callsPerTick+i))
			calls[i] = string(call.AppendJSON(nil))
		}
		l.bad = append(l.bad, fmt.Sprintf(`{"id":%d,"start":"soon","caller":1,"callees":[2],"duration":3}`, tick))
		l.calls.send(append(calls, l.bad[tick])...)
		l.bills.send(
			fmt.Sprintf(`{"id":%d,"_op":"delete"}`, dice.IntN(bills)),
			fmt.Sprintf(`{"id":%d,"payer":%d,"amount":%.2f}`, dice.IntN(bills), dice.IntN(len(phones)), 100*dice.Float64()))
		if tick%5 == 0 {
			moved := phones[dice.IntN(len(phones))]
			moved.ID = dice.IntN(len(phones))
			l.phones.send(string(moved.AppendJSON(nil)))
		}
		select {
		case <-ticker.C:
		case <-l.stop:
			return
		case <-l.site.t.Context().Done():
			return
		}
	}
}

// finish returns once Kafka has every record, and writes them to the files too.
func (l *load) finish() {
	close(l.stop)
	<-l.stopped
	for _, f := range []*feed{l.phones, l.calls, l.bills} {
		must(l.site.t, f.input.Close())
		f.process.finish()
		l.site.write(f.name+".jsonl", f.sent...)
	}
}
