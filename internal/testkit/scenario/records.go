package scenario

import (
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// draft is a record's fields, each as JSON text.
type draft map[string]string

func (d draft) json() []byte {
	var fields []string
	for _, name := range slices.Sorted(maps.Keys(d)) {
		fields = append(fields, strconv.Quote(name)+":"+d[name])
	}
	return []byte("{" + strings.Join(fields, ",") + "}")
}

// feed spreads the records of one dimension or edge type over its sources.
type feed struct {
	*Scenario
	rng      *rand.Rand
	keyField string
	sources  []Source
	sloppy   bool // leaves blanks
	sharded  bool
}

func (s *Scenario) newFeed(rng *rand.Rand, into, keyField string) *feed {
	f := &feed{Scenario: s, rng: rng, keyField: keyField}
	f.sharded = s.has(Sharded) && keyField != "" &&
		!slices.ContainsFunc(s.Cube.Dimensions, func(d naive.Dimension) bool { return d.Name == into })
	for i := range pick(rng, 1, 1, 1, 2, 2, 3) {
		source := Source{Into: into, Name: fmt.Sprintf("%s%d", strings.ToLower(into), i+1), Partitions: 1}
		if f.sharded {
			source.Partitions = 6
		} else if s.has(Topics) {
			source.Partitions = between(rng, 1, 3)
		} else {
			source.CSV = chance(rng, 35)
		}
		f.sources = append(f.sources, source)
	}
	return f
}

func (f *feed) anySource() *Source { return &f.sources[f.rng.IntN(len(f.sources))] }

// send adds a record. A key mostly keeps to one partition, and timestamps often tie or run backwards.
func (f *feed) send(source *Source, key string, value []byte) *Record {
	record := naive.Record{Value: value, Partition: f.rng.IntN(source.Partitions)}
	record.Timestamp = time.Unix(1_700_000_000+int64(len(source.Records)/8+f.rng.IntN(3)), 0).UTC()
	if key != "" {
		record.Key = []byte(key)
		if chance(f.rng, 70) {
			record.Partition = int(crc32.ChecksumIEEE(record.Key)>>1) % source.Partitions
		} else if f.sharded {
			record.Partition = int(crc32.ChecksumIEEE(record.Key)>>1)%3 + record.Partition/3*3
		}
	}
	source.Records = append(source.Records, Record{Record: record})
	return &source.Records[len(source.Records)-1]
}

func (f *feed) sendDelete(key string) {
	if !f.has(Topics) || chance(f.rng, 40) {
		f.send(f.anySource(), key, draft{f.keyField: f.text(key), "_op": `"delete"`}.json())
		return
	}
	if tombstone := f.send(f.anySource(), key, nil); chance(f.rng, 50) {
		tombstone.Key = draft{f.keyField: f.text(key)}.json()
	}
}

// sendSpoiled sends a good record after laying one of the faults over it, or after cutting it short.
func (f *feed) sendSpoiled(key string, good draft, faults []draft) {
	source := f.anySource()
	maps.Copy(good, pick(f.rng, faults...))
	value := good.json()
	if !source.CSV && chance(f.rng, 25) {
		value = value[:len(value)-1]
	}
	f.send(source, key, value).Malformed = true
}

func commonFaults(keyField, timeField string, measures []string) []draft {
	var faults []draft
	if keyField != "" {
		faults = append(faults, draft{keyField: "null"})
	}
	if timeField != "" && timeField != kafkaTime {
		faults = append(faults, draft{timeField: `"soon"`}, draft{timeField: `""`})
	}
	for _, name := range measures {
		faults = append(faults, draft{name: `"lots"`})
	}
	return faults
}

var plainInteger = regexp.MustCompile(`^(0|[1-9]\d*)$`)

// text writes a key, level or label, at times as a JSON number or in another spelling.
func (f *feed) text(value string) string {
	if plainInteger.MatchString(value) && chance(f.rng, 50) {
		return value
	}
	if strings.Contains(value, "ü") && chance(f.rng, 50) {
		value = "\u202a" + strings.ReplaceAll(value, "ü", "u\u0308") + "\u202c"
	}
	return strconv.Quote(value)
}

// set fills a field, or leaves it blank in one of the three ways.
func (f *feed) set(d draft, name, value string, blankPercent int) {
	if f.sloppy && chance(f.rng, blankPercent) {
		value = pick(f.rng, "", "null", `""`)
	}
	if value != "" {
		d[name] = value
	}
}

func (f *feed) setMeasures(d draft, names []string) {
	for _, name := range names {
		value := strconv.Itoa(between(f.rng, -2, 12))
		switch {
		case name == "bytes" && chance(f.rng, 35):
			value = pick(f.rng, "9223372036854775807", "9000000000000000001", "18446744073709551617", "-9223372036854775809")
		case name == "cost" || name == "price":
			value = pick(f.rng, "0.1", "0.2", "2.50", "-0.75", "1e1", "19.99", "0.000001", "3", "0", "7.125")
		case name == "bill":
			value = strconv.Itoa(between(f.rng, 0, 40))
		}
		if chance(f.rng, 15) {
			value = strconv.Quote(value)
		}
		f.set(d, name, value, 12)
	}
}

// member drafts a member. In a tidy dimension each level follows from the one below, and none is blank.
func (f *feed) member(d naive.Dimension, key string, tidy bool) draft {
	record := draft{d.Key: f.text(key)}
	for _, hierarchy := range d.Hierarchies {
		position := f.rng.IntN(60)
		for _, level := range hierarchy {
			values, blankPercent := f.values[d.Name+"."+level], 0
			if !tidy {
				position, blankPercent = position+pick(f.rng, 0, 0, 0, 1), 10
			}
			position %= len(values)
			f.set(record, level, f.text(values[position]), blankPercent)
		}
	}
	f.setMeasures(record, d.Measures)
	if d.ValidFrom != "" {
		record[d.ValidFrom] = timeJSON(f.rng, f.era.middle.Add(-f.era.span/2-time.Hour))
	}
	return record
}

func (s *Scenario) makeMembers(rng *rand.Rand, d naive.Dimension) {
	f := s.newFeed(rng, d.Name, d.Key)
	keys, tidy := s.values[d.Name+"."+d.Key], chance(rng, 45)
	// Each source begins with a full record, since a file must have every declared field.
	for i := range f.sources {
		f.send(&f.sources[i], keys[i], f.member(d, keys[i], tidy).json())
	}
	f.sloppy = true
	for _, key := range keys[len(f.sources):] {
		if tidy || chance(rng, 85) {
			f.send(f.anySource(), key, f.member(d, key, tidy).json())
		}
	}
	dates := sample(rng, s.instants, 5)
	for range between(rng, 2, 2*len(keys)) {
		key := pick(rng, keys...)
		record := f.member(d, key, tidy)
		if d.ValidFrom != "" && chance(rng, 80) {
			record[d.ValidFrom] = timeJSON(rng, pick(rng, dates...))
		}
		switch roll := rng.IntN(100); {
		case roll < 6:
			f.sendSpoiled(key, record, commonFaults(d.Key, d.ValidFrom, d.Measures))
		case roll < 14:
			f.sendDelete(key)
		case roll < 26 && d.ValidFrom != "":
			f.send(f.anySource(), key, draft{d.Key: record[d.Key], d.ValidFrom: record[d.ValidFrom], "_op": `"delete"`}.json())
		default:
			f.send(f.anySource(), key, record.json())
		}
	}
	s.Sources = append(s.Sources, f.sources...)
}

func (s *Scenario) keysOf(dimension string) []string {
	d, _ := s.Cube.Dimension(dimension)
	return s.values[d.Name+"."+d.Key]
}

func (f *feed) edge(e naive.EdgeType, key string, at time.Time) draft {
	record := draft{}
	filled := f.rng.IntN(len(e.Roles))
	for i, role := range e.Roles {
		var nodes []string
		for range pick(f.rng, 1, 1, 2, 2, 3, 4) {
			nodes = append(nodes, f.text(pick(f.rng, f.keysOf(role.Dimension)...)))
		}
		switch {
		case i != filled && f.sloppy && role.List && chance(f.rng, 6):
			record[role.Name] = "[]"
		case i != filled && f.sloppy && chance(f.rng, 8):
			f.set(record, role.Name, "", 100)
		case role.List && chance(f.rng, 90):
			record[role.Name] = "[" + strings.Join(nodes, ",") + "]"
		default:
			record[role.Name] = nodes[0]
		}
	}
	for _, label := range e.Labels {
		values := f.values[label.Name]
		if label.Dimension != "" {
			values = f.keysOf(label.Dimension)
		}
		f.set(record, label.Name, f.text(pick(f.rng, values...)), 10)
	}
	f.setMeasures(record, e.Measures)
	if e.Key != "" {
		record[e.Key] = f.text(key)
	}
	if e.Time != "" && e.Time != kafkaTime {
		record[e.Time] = timeJSON(f.rng, at)
	}
	if e.ValidUntil != "" {
		until := f.instant(f.rng)
		for tries := 0; tries < 4 && !until.After(at); tries++ {
			until = f.instant(f.rng)
		}
		f.set(record, e.ValidUntil, timeJSON(f.rng, until), 30)
	}
	return record
}

func (f *feed) sendEdge(source *Source, e naive.EdgeType, key string) {
	at := f.instant(f.rng)
	record := f.send(source, key, f.edge(e, key, at).json())
	if e.Time == kafkaTime {
		record.Timestamp = at.UTC()
	}
	if chance(f.rng, 8) {
		source.Records = append(source.Records, *record)
	}
}

func (s *Scenario) makeEdges(rng *rand.Rand, e naive.EdgeType) {
	f := s.newFeed(rng, e.Name, e.Key)
	count := between(rng, 15, 90)
	randomKey := func() string {
		if e.Key == "" {
			return ""
		}
		return pick(rng, "", "", "", "0") + strconv.Itoa(rng.IntN(count/2))
	}
	for i := range f.sources {
		f.sendEdge(&f.sources[i], e, randomKey())
	}
	f.sloppy = true
	noNode := draft{}
	for _, role := range e.Roles {
		noNode[role.Name] = "null"
	}
	faults := append(commonFaults(e.Key, e.Time, e.Measures), noNode)
	for range count {
		switch key, roll := randomKey(), rng.IntN(100); {
		case roll < 3:
			f.sendSpoiled(key, f.edge(e, key, s.instant(rng)), faults)
		case roll < 16 && e.Key != "":
			f.sendDelete(key)
		default:
			f.sendEdge(f.anySource(), e, key)
		}
	}
	s.Sources = append(s.Sources, f.sources...)
}
