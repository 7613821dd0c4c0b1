package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

const studyModel = `
dimensions:
  Student: {hierarchies: [[female]]}
edges:
  Call: {from: {caller: Student}, to: {callee: Student}, time: timestamp, measures: [duration]}
  Sms: {from: {sender: Student}, to: {recipient: Student}, time: timestamp}
views:
  by_gender: Call | dice duration >= 0 | by Student.female, Time.week | aggregate count(), sum(duration), avg(duration), median(duration)
  contacts: Call, Sms | undirected | subsets 2 | aggregate count()
  texts_a_week: Sms | window 7d every 1d | aggregate count()
  rank: Call | window 7d | measure rank = pagerank(weight = count()), degree = degree(), component = component()`

// The data is that of the Copenhagen Networks Study: Sapiezynski and others, Scientific Data 6, 315 (2019).
func TestRealCallsFromKcatAcrossACrash(t *testing.T) {
	needKcat(t)
	if os.Getenv("GRAPHCUBE_SHARED") == "" {
		t.Skip("GRAPHCUBE_SHARED names no folder")
	}
	data, err := filepath.Abs(filepath.Join(os.Getenv("GRAPHCUBE_SHARED"), "data", "copenhagen"))
	must.Do(t, err)
	onEachBroker(t, func(t *testing.T, s *site) {
		sources := []source{{"Student", "genders"}, {"Call", "calls"}, {"Sms", "sms"}}
		s.declare(studyModel, "200ms", sources...)
		// The expected rows come from the published files, not from what was made of them for Kafka.
		s.write("files.yaml", studyModel, "sources:",
			fmt.Sprintf(`  - {into: Student, file: %q, fields: {id: "# user"}}`, filepath.Join(data, "genders.csv")),
			fmt.Sprintf(`  - {into: Call, file: %q}`, filepath.Join(data, "calls.csv")),
			fmt.Sprintf(`  - {into: Sms, file: %q}`, filepath.Join(data, "sms.csv")))
		records := map[string][]string{}
		for _, source := range sources {
			s.createTopic(source.name, 4)
			records[source.name] = asJSON(t, filepath.Join(data, source.name+".csv"))
		}
		// sendThird starts to send a third of each file. Most students thus arrive after their first calls.
		sendThird := func(third int) (senders []*process) {
			for name, all := range records {
				senders = append(senders, s.kcat(name, all[third*len(all)/3:(third+1)*len(all)/3], "-X", "batch.num.messages=200"))
			}
			return senders
		}
		finish := func(senders []*process) {
			for _, sender := range senders {
				sender.finish()
			}
		}

		s.serve()
		subscribers := s.watch("by_gender", "contacts", "texts_a_week", "rank")
		finish(sendThird(0))
		s.run("query", "--wait", "by_gender")
		for _, subscriber := range subscribers {
			subscriber.awaitEpoch(1)
		}
		before, senders := s.stored("sms"), sendThird(1)
		eventually(t, func() error { return atLeast("the number of texts", s.stored("sms"), before+1) })
		s.server.kill()
		finish(append(senders, sendThird(2)...))

		s.serve()
		s.wantSameAsFiles(subscribers...)
		for name, all := range records {
			if stored := s.stored(name); stored != len(all) {
				t.Errorf("%s: %d records are stored, want %d", name, stored, len(all))
			}
		}
		s.server.terminate()
	})
}

// asJSON turns a CSV file of numbers into JSON objects.
func asJSON(t *testing.T, path string) (records []string) {
	text, err := os.ReadFile(path)
	must.Do(t, err)
	rows, err := csv.NewReader(strings.NewReader(strings.Replace(string(text), "# user", "id", 1))).ReadAll()
	must.Do(t, err)
	for _, row := range rows[1:] {
		record := map[string]json.Number{}
		for i, name := range rows[0] {
			record[name] = json.Number(row[i])
		}
		encoded, err := json.Marshal(record)
		must.Do(t, err)
		records = append(records, string(encoded))
	}
	return records
}
